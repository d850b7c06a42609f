-- +goose Up

-- One row, with the latest signed checkpoint.
CREATE TABLE head (
    id         BIGINT PRIMARY KEY CHECK (id = 1),
    size       BIGINT NOT NULL,
    checkpoint TEXT NOT NULL
);

-- Earlier checkpoints, which tell where a rewrite begins.
CREATE TABLE milestones (
    size       BIGINT PRIMARY KEY,
    checkpoint TEXT NOT NULL
);

-- The tree's hashes in one flat array, cut into runs. They outlive the records.
CREATE TABLE hashes (
    start BIGINT PRIMARY KEY,
    run   BYTEA NOT NULL
);

-- The outside applications that may write, by their certificate's SHA-256.
CREATE TABLE writers (
    fingerprint TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    expires     BIGINT NOT NULL
);

-- How far each SIEM has been served, and which process is serving it.
CREATE TABLE cursors (
    destination TEXT PRIMARY KEY,
    delivered   BIGINT NOT NULL,
    holder      TEXT NOT NULL,
    held_until  BIGINT NOT NULL
);
