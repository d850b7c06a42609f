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
    tag           BYTEA NOT NULL, -- a keyed hash of the other columns
    PRIMARY KEY (pseudonym, minute_at, id)
);
CREATE INDEX logins_by_minute ON logins (minute_at);

-- For each day in UTC, the number and the digest of its logins, encrypted.
CREATE TABLE days (
    day_at BIGINT PRIMARY KEY,
    tally  BYTEA NOT NULL
);

-- The batches that an import has finished, so that it can resume.
CREATE TABLE receipts (
    id          BYTEA PRIMARY KEY,
    imported_at BIGINT NOT NULL
);
