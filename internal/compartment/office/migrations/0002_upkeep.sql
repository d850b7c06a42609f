-- +goose Up
-- The jobs that are failing or late, so that each raises one alarm.
CREATE TABLE troubles (
    compartment  TEXT NOT NULL,
    job          TEXT NOT NULL, -- empty if the compartment gives no answer
    succeeded_at BIGINT,
    since_at     BIGINT NOT NULL,
    raised       BOOLEAN NOT NULL,
    PRIMARY KEY (compartment, job)
);

-- One row, with the latest data-quality report. The audit log has the earlier ones.
CREATE TABLE quality (
    id       BIGINT PRIMARY KEY CHECK (id = 1),
    report   TEXT,   -- JSON
    due_at   BIGINT, -- of the next
    retry_at BIGINT  -- from when another process may take over
);
INSERT INTO quality (id) VALUES (1);

CREATE TABLE outbox (
    id       TEXT PRIMARY KEY,
    queue    TEXT NOT NULL,
    lane     TEXT NOT NULL,
    position BIGINT NOT NULL,
    message  BYTEA NOT NULL,
    attempts BIGINT NOT NULL,
    due_at   BIGINT NOT NULL,
    UNIQUE (queue, lane, position)
);
CREATE INDEX outbox_due ON outbox (queue, due_at);
