-- +goose Up
-- A withdrawn party keeps its row, so that it gets the same pseudonyms if it returns.
CREATE TABLE parties (
    oin         TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    key_version BIGINT NOT NULL,
    may_see_bsn BOOLEAN NOT NULL,
    recognised  BOOLEAN NOT NULL
);
