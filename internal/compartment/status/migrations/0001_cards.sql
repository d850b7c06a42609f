-- +goose Up
CREATE TABLE cards (
    pseudonym  BYTEA NOT NULL,
    means      TEXT NOT NULL,
    sequence   TEXT NOT NULL,
    state      TEXT NOT NULL,
    version    BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (pseudonym, means, sequence)
);
CREATE INDEX cards_by_age ON cards (expires_at);

CREATE TABLE challenges (
    nonce      BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
