-- +goose Up
CREATE TABLE persons (
    bsn           TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    born          TEXT NOT NULL,
    street        TEXT NOT NULL,
    house_number  BIGINT NOT NULL,
    addition      TEXT NOT NULL,
    postcode      TEXT NOT NULL,
    town          TEXT NOT NULL,
    deceased      BOOLEAN NOT NULL,
    investigation BOOLEAN NOT NULL,
    opted_out     BOOLEAN NOT NULL
);

-- A position is never given out twice, even after its row has gone.
CREATE TABLE positions (
    name TEXT PRIMARY KEY,
    last BIGINT NOT NULL
);

CREATE TABLE deaths (
    position  BIGINT PRIMARY KEY,
    bsn       TEXT NOT NULL,
    retracted BOOLEAN NOT NULL
);

-- Failed look-ups, under the keyed hash of a BSN or of a postal address.
CREATE TABLE guesses (
    tag        BYTEA PRIMARY KEY,
    failures   BIGINT NOT NULL,
    unblock_at BIGINT,
    forget_at  BIGINT NOT NULL
);

CREATE TABLE letters (
    position   BIGINT PRIMARY KEY,
    tag        BYTEA NOT NULL UNIQUE, -- the keyed hash of the sender's id
    content    BYTEA NOT NULL,        -- sealed
    batch      BIGINT,
    created_at BIGINT NOT NULL
);
CREATE INDEX letters_batch ON letters (batch, position);
CREATE INDEX letters_created ON letters (created_at);

CREATE TABLE batches (
    id         BIGINT PRIMARY KEY,
    due_at     BIGINT, -- from when another export may take it over; NULL once it is delivered
    created_at BIGINT NOT NULL
);

-- The one import that may be under way, and its checked rows.
CREATE TABLE import (
    holder   TEXT NOT NULL,
    due_at   BIGINT NOT NULL, -- from when another process may take it over
    accepted BOOLEAN NOT NULL
);
INSERT INTO import (holder, due_at, accepted) VALUES ('', 0, FALSE);

CREATE TABLE staged (
    part    BIGINT NOT NULL,
    changes TEXT NOT NULL
);
CREATE INDEX staged_part ON staged (part);
