-- +goose Up
CREATE TABLE accounts (
    id                 TEXT PRIMARY KEY, -- the actor in the audit log
    username           TEXT NOT NULL UNIQUE, -- in lower case
    password_hash      TEXT NOT NULL,
    pip                TEXT NOT NULL,
    pseudonym          BYTEA NOT NULL,
    state              TEXT NOT NULL,
    state_before       TEXT NOT NULL, -- a death, in case its notice is retracted
    email              TEXT NOT NULL,
    language           TEXT NOT NULL,
    always_two_factors BOOLEAN NOT NULL,
    epoch              BIGINT NOT NULL, -- a higher one ends the logins and changes under way
    created_at         BIGINT NOT NULL,
    state_at           BIGINT NOT NULL,
    password_at        BIGINT NOT NULL,
    last_login_at      BIGINT,
    last_means         TEXT NOT NULL,
    earlier_login_at   BIGINT,
    earlier_means      TEXT NOT NULL,
    reminded_at        BIGINT NOT NULL, -- to check the contact data
    warned             BOOLEAN NOT NULL, -- that the request or the account will expire
    due_at             BIGINT -- when the calendar next has something to do for it
);
-- A person has at most one account, and one request that would replace it.
CREATE UNIQUE INDEX accounts_by_person ON accounts (pseudonym, (state = 'requested'));
CREATE INDEX accounts_by_email ON accounts (email);
CREATE INDEX accounts_by_due ON accounts (due_at);

CREATE TABLE earlier_passwords (
    account       TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    position      BIGINT NOT NULL,
    password_hash TEXT NOT NULL,
    PRIMARY KEY (account, position)
);

-- Every means but the password.
CREATE TABLE means (
    id         TEXT PRIMARY KEY,
    account    TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    kind       TEXT NOT NULL,
    active     BOOLEAN NOT NULL,
    label      TEXT NOT NULL,
    phone      TEXT NOT NULL,
    secret     BYTEA, -- keyed hashes: of an app's PIN, a device's cookie, or the unused TANs
    public_key BYTEA,
    added_at   BIGINT NOT NULL,
    used_at    BIGINT,
    until_at   BIGINT -- when a device expires, or an app's document check
);
CREATE INDEX means_by_account ON means (account);
CREATE INDEX means_by_phone ON means (phone);

-- Codes that are on their way, as keyed hashes.
CREATE TABLE codes (
    name       BYTEA PRIMARY KEY,
    account    TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
    tag        BYTEA NOT NULL,
    subject    TEXT NOT NULL, -- the means, address or number that it confirms
    expires_at BIGINT NOT NULL
);
CREATE INDEX codes_by_account ON codes (account);
CREATE INDEX codes_by_expiry ON codes (expires_at);

-- Recent guesses and requests, also for usernames that do not exist. The name
-- is a keyed hash, since people type their password or BSN in that field.
CREATE TABLE counters (
    name       BYTEA PRIMARY KEY,
    tries      BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX counters_by_expiry ON counters (expires_at);

-- A browser that waits for an app. The handle is a keyed hash of the QR code.
CREATE TABLE approvals (
    handle     BYTEA PRIMARY KEY,
    account    TEXT NOT NULL, -- empty while any account may answer
    min_level  BIGINT NOT NULL,
    answer     TEXT, -- JSON
    expires_at BIGINT NOT NULL
);
CREATE INDEX approvals_by_expiry ON approvals (expires_at);

-- A document check under way, sealed with a key that accounts does not have.
CREATE TABLE checks (
    app        TEXT PRIMARY KEY REFERENCES means ON DELETE CASCADE,
    state      BYTEA NOT NULL,
    expires_at BIGINT NOT NULL
);

-- How far the registry's notices of deaths have been read.
CREATE TABLE death_notices (position BIGINT NOT NULL);
INSERT INTO death_notices (position) VALUES (0);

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
