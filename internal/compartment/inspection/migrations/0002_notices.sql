-- +goose Up
-- Remarkable events, from the fraud log. No id is shared with it.
CREATE TABLE notices (
    pseudonym BYTEA NOT NULL,
    hour_at   BIGINT NOT NULL,
    rule      TEXT NOT NULL,
    means     TEXT NOT NULL,
    PRIMARY KEY (pseudonym, hour_at, rule, means)
);
CREATE INDEX notices_by_hour ON notices (hour_at);
