-- +goose Up
CREATE TABLE means (
    pseudonym  BYTEA NOT NULL,
    means      TEXT NOT NULL,
    id         TEXT NOT NULL,
    label      TEXT NOT NULL,
    level      BIGINT NOT NULL,
    status     TEXT NOT NULL,
    changed_at BIGINT NOT NULL,
    PRIMARY KEY (pseudonym, means, id)
);
CREATE INDEX ended_means ON means (changed_at) WHERE status IN ('revoked', 'expired');
