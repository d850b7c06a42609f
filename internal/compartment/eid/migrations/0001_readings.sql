-- +goose Up
CREATE TABLE readings (
    link       BYTEA PRIMARY KEY,
    purpose    TEXT NOT NULL,
    attempts   BIGINT NOT NULL,
    attempt    BYTEA,
    session    BYTEA,         -- sealed; keys, and nothing about the holder
    refused    TEXT NOT NULL, -- why the last attempt failed
    receipt    BYTEA UNIQUE,
    proof      BYTEA,         -- sealed under the receipt, of which only a hash is kept
    expires_at BIGINT NOT NULL
);
