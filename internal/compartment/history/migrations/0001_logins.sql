-- +goose Up
-- The time is kept to the minute, so that a row is hard to match with another
-- compartment's. The id only makes a retry harmless.
CREATE TABLE logins (
    pseudonym     BYTEA NOT NULL,
    minute_at     BIGINT NOT NULL,
    id            BYTEA NOT NULL,
    provider      TEXT NOT NULL,
    provider_name TEXT NOT NULL,
    level         BIGINT NOT NULL,
    means         TEXT NOT NULL,
    PRIMARY KEY (pseudonym, minute_at, id)
);
