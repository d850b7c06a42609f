-- +goose Up

-- One row, with the latest signed checkpoint. Every append locks it first.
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

-- The body is what is hashed; the other columns repeat parts of it for
-- searching. The lock on head keeps ids unique, so that this table needs no
-- key but the sequence and can be partitioned by it.
CREATE TABLE records (
    sequence BIGINT PRIMARY KEY,
    id       TEXT NOT NULL,
    time     BIGINT NOT NULL,
    kind     TEXT NOT NULL,
    action   TEXT NOT NULL,
    outcome  TEXT NOT NULL,
    project  TEXT,
    actor    TEXT,
    object   TEXT,
    body     TEXT NOT NULL
);
CREATE INDEX records_id ON records (id);
CREATE INDEX records_time ON records (time, sequence, outcome, kind);
CREATE INDEX records_action ON records (action, time, sequence, outcome);
CREATE INDEX records_project ON records (project, time, sequence, outcome) WHERE project IS NOT NULL;
CREATE INDEX records_actor ON records (actor, time, sequence) WHERE actor IS NOT NULL;
CREATE INDEX records_object ON records (object, time, sequence) WHERE object IS NOT NULL;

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
