-- +goose Up
-- A protocol's signing keys, sealed, from their first rollover on. They are here
-- and not only in the vault, because replicas must agree on each step.
CREATE TABLE signing_keys (
    protocol TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    keys     BYTEA NOT NULL
);
