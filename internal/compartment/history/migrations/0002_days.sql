-- +goose Up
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
