-- +goose Up
CREATE TABLE cards (
    id              TEXT PRIMARY KEY,
    bsn             TEXT NOT NULL,
    means           TEXT NOT NULL,
    earlier         BIGINT NOT NULL, -- how many cards of this kind the person had before
    number          TEXT NOT NULL UNIQUE,
    sequence        TEXT NOT NULL,
    language        TEXT NOT NULL,
    status          TEXT NOT NULL,
    validity        TEXT NOT NULL,
    version         BIGINT NOT NULL,
    secrets         BYTEA NOT NULL,  -- sealed
    desk            TEXT NOT NULL,
    officer         TEXT NOT NULL,
    evidence        TEXT NOT NULL,
    applied_at      BIGINT NOT NULL,
    changed_at      BIGINT NOT NULL,
    expires_at      BIGINT NOT NULL,
    UNIQUE (bsn, means, earlier)
);
CREATE INDEX cards_by_age ON cards (expires_at);
CREATE INDEX cards_expiry ON cards (expires_at) WHERE validity IN ('valid', 'suspended');

CREATE TABLE authority (
    id      BIGINT PRIMARY KEY CHECK (id = 1),
    version BIGINT NOT NULL,
    keys    BYTEA NOT NULL -- sealed
);

CREATE TABLE desks (
    fingerprint TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    expires_at  BIGINT NOT NULL
);

CREATE TABLE guesses (
    target   BYTEA PRIMARY KEY,
    tries    BIGINT NOT NULL,
    until_at BIGINT NOT NULL
);

CREATE TABLE visits (
    browser     BYTEA PRIMARY KEY,
    door        TEXT NOT NULL,
    ticket      BYTEA UNIQUE,
    return_code BYTEA,
    card        TEXT,
    shown       BOOLEAN NOT NULL, -- the card was read, and this browser brought the return code
    expires_at  BIGINT NOT NULL
);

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
