-- +goose Up
-- The master keys of each set but the first, sealed under the first's, so that
-- every replica can read them. The first's row is sealed emptiness: a check.
CREATE TABLE key_sets (
    version  BIGINT PRIMARY KEY,
    sealed   BYTEA NOT NULL,
    switched BOOLEAN NOT NULL
);

ALTER TABLE parties ADD COLUMN key_set BIGINT NOT NULL DEFAULT 1;

-- All the keys that a party has had or been offered, once they were first renewed.
CREATE TABLE generations (
    oin         TEXT NOT NULL,
    key_version BIGINT NOT NULL,
    key_set     BIGINT NOT NULL,
    PRIMARY KEY (oin, key_version)
);
