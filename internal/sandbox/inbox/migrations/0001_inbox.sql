-- +goose Up
CREATE TABLE items (
    id         BIGINT PRIMARY KEY,
    kind       TEXT NOT NULL,
    origin     TEXT NOT NULL, -- the sender's id, or a letter's position in the registry
    recipient  TEXT NOT NULL,
    content    BYTEA NOT NULL, -- sealed
    taken      BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    UNIQUE (kind, recipient, origin)
);

-- The last id given out, and the last letter fetched from the registry.
CREATE TABLE progress (
    item   BIGINT NOT NULL,
    letter BIGINT NOT NULL
);
INSERT INTO progress (item, letter) VALUES (0, 0);
