-- +goose Up
-- Those who have left stay, so that the log's actors keep leading to a person.
CREATE TABLE staff (
    id            TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    roles         TEXT NOT NULL, -- separated by spaces
    fingerprint   TEXT NOT NULL, -- SHA-256 of the client certificate
    subject       TEXT NOT NULL,
    not_before_at BIGINT NOT NULL,
    not_after_at  BIGINT NOT NULL,
    ends_at       BIGINT,        -- of a temporary appointment
    joined_at     BIGINT NOT NULL,
    last_login_at BIGINT,
    left_at       BIGINT
);
CREATE UNIQUE INDEX staff_by_certificate ON staff (fingerprint) WHERE left_at IS NULL;

-- Every change in who may do what. Rows are only ever added.
CREATE TABLE trail (
    position    BIGINT PRIMARY KEY,
    recorded_at BIGINT NOT NULL,
    staff       TEXT NOT NULL REFERENCES staff,
    deed        TEXT NOT NULL,
    role        TEXT NOT NULL,
    detail      TEXT NOT NULL,
    author      TEXT NOT NULL,
    approver    TEXT NOT NULL, -- empty for an operator's command
    change      TEXT NOT NULL
);

CREATE TABLE sessions (
    token_hash  BYTEA PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    started_at  BIGINT NOT NULL,
    seen_at     BIGINT NOT NULL
);

CREATE TABLE changes (
    id         TEXT PRIMARY KEY,
    kind       TEXT NOT NULL,
    proposal   BYTEA NOT NULL, -- sealed JSON
    reason     TEXT NOT NULL,
    author     TEXT NOT NULL,
    revision   BIGINT NOT NULL,
    state      TEXT NOT NULL,
    asked_at   BIGINT NOT NULL,
    expires_at BIGINT,         -- of the present state; NULL once that is final
    decider    TEXT NOT NULL,
    decided_at BIGINT,
    remark     TEXT NOT NULL
);
CREATE INDEX changes_by_age ON changes (asked_at);

-- A record has at most one change under way.
CREATE TABLE frozen (
    record BYTEA PRIMARY KEY, -- a keyed hash of its name
    change TEXT NOT NULL REFERENCES changes
);

-- Requests for access or correction. Whose they are, only the correspondence says.
CREATE TABLE requests (
    id          TEXT PRIMARY KEY,
    kind        TEXT NOT NULL,
    reference   TEXT NOT NULL,
    noted_by    TEXT NOT NULL,
    received_at BIGINT NOT NULL,
    due_at      BIGINT NOT NULL,
    extended    BOOLEAN NOT NULL,
    outcome     TEXT NOT NULL, -- empty while it is open
    closed_by   TEXT NOT NULL,
    closed_at   BIGINT
);
