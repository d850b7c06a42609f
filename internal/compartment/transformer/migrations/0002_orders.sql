-- +goose Up
-- The orders that were carried out, until they have expired anyway.
CREATE TABLE used_orders (
    id         TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
