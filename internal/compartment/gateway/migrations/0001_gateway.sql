-- +goose Up
-- Who signs requests: a provider itself, or a supplier that connects for many.
CREATE TABLE connections (
    entity_id   TEXT PRIMARY KEY,
    revision    TEXT NOT NULL, -- changes with the metadata
    description TEXT NOT NULL  -- what the metadata says, as JSON
);

CREATE TABLE providers (
    entity_id  TEXT PRIMARY KEY,
    connection TEXT NOT NULL REFERENCES connections,
    oin        TEXT NOT NULL,
    terms      TEXT NOT NULL, -- JSON
    disabled   BOOLEAN NOT NULL
);
CREATE INDEX providers_by_connection ON providers (connection);

-- A login in flight. Tokens are kept as hashes.
CREATE TABLE logins (
    id          TEXT PRIMARY KEY,
    browser     BYTEA NOT NULL,
    provider    TEXT NOT NULL REFERENCES providers ON DELETE CASCADE,
    protocol    TEXT NOT NULL,
    request     TEXT NOT NULL, -- what the protocol needs for its answer, as JSON
    min_level   BIGINT NOT NULL,
    max_level   BIGINT NOT NULL,
    expires_at  BIGINT NOT NULL,
    -- While the citizen is at a means.
    ticket      BYTEA UNIQUE,
    door        TEXT,
    -- From then until the browser is back.
    return_code BYTEA,
    redemption  BYTEA -- sealed: the ending and the proof
);
CREATE INDEX logins_by_expiry ON logins (expires_at);

-- A finished login, until the provider fetches it.
CREATE TABLE answers (
    handle     BYTEA PRIMARY KEY,
    connection TEXT NOT NULL REFERENCES connections ON DELETE CASCADE,
    protocol   TEXT NOT NULL,
    content    BYTEA NOT NULL, -- sealed: the request, the level, the VI or VP, the address
    expires_at BIGINT NOT NULL
);
CREATE INDEX answers_by_expiry ON answers (expires_at);

-- The requests that were accepted, for as long as they could be replayed.
CREATE TABLE seen_requests (
    digest     BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX seen_requests_by_expiry ON seen_requests (expires_at);
