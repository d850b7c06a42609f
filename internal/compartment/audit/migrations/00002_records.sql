-- +goose Up

-- The body is what is hashed; the other columns repeat parts of it for
-- searching. Writers take turns, which keeps ids unique without a key.
-- Partitions go by the log's own clock, as retention does. A key must hold their
-- column, so there it is verification that finds a sequence number used twice.
CREATE TABLE records (
    sequence BIGINT NOT NULL,
    id       TEXT NOT NULL,
    time     BIGINT NOT NULL,
    received BIGINT NOT NULL,
    kind     TEXT NOT NULL,
    action   TEXT NOT NULL,
    outcome  TEXT NOT NULL,
    project  TEXT,
    actor    TEXT,
    object   TEXT,
    body     TEXT NOT NULL,
    PRIMARY KEY (sequence /* postgres: , received */)
) /* postgres: PARTITION BY RANGE (received) */;
CREATE INDEX records_id ON records (id);
CREATE INDEX records_time ON records (time, sequence, outcome, kind);
CREATE INDEX records_action ON records (action, time, sequence, outcome);
CREATE INDEX records_project ON records (project, time, sequence, outcome) WHERE project IS NOT NULL;
CREATE INDEX records_actor ON records (actor, time, sequence) WHERE actor IS NOT NULL;
CREATE INDEX records_object ON records (object, time, sequence) WHERE object IS NOT NULL;
