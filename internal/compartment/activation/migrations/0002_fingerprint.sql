-- +goose Up
-- The hash of the secrets, by which lost or foreign ones are noticed.
CREATE TABLE fingerprint (
    id   BIGINT PRIMARY KEY CHECK (id = 1),
    hash BYTEA NOT NULL
);
