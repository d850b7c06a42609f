-- +goose Up
CREATE TABLE accounts (
    id            TEXT PRIMARY KEY, -- the actor in the audit log
    username      TEXT NOT NULL UNIQUE, -- in lower case
    password_hash TEXT NOT NULL,
    pip           TEXT NOT NULL,
    pseudonym     BYTEA NOT NULL UNIQUE,
    created_at    BIGINT NOT NULL
);

-- Recent guesses at a username, whether or not it exists. The name is a keyed
-- hash, since people type their password or BSN in that field.
CREATE TABLE guesses (
    name       BYTEA PRIMARY KEY,
    tries      BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX guesses_by_expiry ON guesses (expires_at);
