-- +goose Up

-- Events that wait for the log, sealed.
CREATE TABLE spool (
    name  TEXT PRIMARY KEY,
    time  BIGINT NOT NULL,
    event BYTEA NOT NULL
);
CREATE INDEX spool_time ON spool (time);

-- One row. Counting the spool itself would slow down as it fills.
CREATE TABLE spool_size (events BIGINT NOT NULL);
INSERT INTO spool_size VALUES (0);
