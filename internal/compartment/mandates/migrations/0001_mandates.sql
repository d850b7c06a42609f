-- +goose Up
CREATE TABLE mandates (
    id           TEXT PRIMARY KEY,
    service      TEXT NOT NULL,
    service_name TEXT NOT NULL,
    level        BIGINT NOT NULL,
    pip          BYTEA,        -- sealed; of the represented citizen, until the mandate ends
    code         BYTEA UNIQUE, -- a keyed hash, until it is used
    from_at      BIGINT NOT NULL,
    before_at    BIGINT NOT NULL,
    ends_at      BIGINT NOT NULL, -- before_at, or sooner: the code's expiry or the withdrawal
    granted_at   BIGINT NOT NULL,
    accepted_at  BIGINT,
    withdrawn_by TEXT NOT NULL
);
CREATE INDEX mandates_by_end ON mandates (ends_at);
CREATE INDEX mandates_with_pip ON mandates (ends_at) WHERE pip IS NOT NULL;

CREATE TABLE parties (
    mandate   TEXT NOT NULL REFERENCES mandates ON DELETE CASCADE,
    role      TEXT NOT NULL,
    pseudonym BYTEA NOT NULL, -- a keyed hash of it
    label     BYTEA NOT NULL, -- their name for the other, encrypted under the pseudonym itself
    PRIMARY KEY (mandate, role)
);
CREATE INDEX parties_by_pseudonym ON parties (pseudonym);

CREATE TABLE uses (
    mandate   TEXT NOT NULL REFERENCES mandates ON DELETE CASCADE,
    minute_at BIGINT NOT NULL
);
CREATE INDEX uses_by_mandate ON uses (mandate, minute_at);

-- A PIP between a login for granting and the grant.
CREATE TABLE entrusted (
    login      BYTEA PRIMARY KEY, -- a keyed hash of that login's VP
    pip        BYTEA NOT NULL,    -- sealed
    level      BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE guesses (
    pseudonym  BYTEA PRIMARY KEY, -- as in parties
    tries      BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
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
