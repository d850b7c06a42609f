-- +goose Up
CREATE TABLE events (
    id             TEXT PRIMARY KEY,
    happened_at    BIGINT NOT NULL,
    kind           TEXT NOT NULL,
    means          TEXT NOT NULL,
    level          BIGINT NOT NULL,
    pseudonym      BYTEA,
    pi             TEXT,  -- not a VI: this store and its keys together name no one
    target         BYTEA,
    address_tag    BYTEA, -- to count events from one address
    address_sealed BYTEA
);
CREATE INDEX events_by_pseudonym ON events (pseudonym, happened_at);
CREATE INDEX events_by_address ON events (address_tag, happened_at);
