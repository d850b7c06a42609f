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
    role          TEXT NOT NULL DEFAULT '', -- under a mandate: represented or representative
    tag           BYTEA NOT NULL, -- a keyed hash of the other columns
    PRIMARY KEY (pseudonym, minute_at, id)
) /* postgres: PARTITION BY RANGE (minute_at) */;
CREATE INDEX logins_by_minute ON logins (minute_at);
