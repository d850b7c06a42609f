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
    sso_domain TEXT NOT NULL, -- as in the terms
    pairwise   BOOLEAN NOT NULL,
    disabled   BOOLEAN NOT NULL
);
CREATE INDEX providers_by_sso_domain ON providers (sso_domain);
CREATE INDEX providers_by_connection ON providers (connection);

-- A login in flight. Tokens are kept as hashes.
CREATE TABLE logins (
    id          TEXT PRIMARY KEY,
    browser     BYTEA NOT NULL,
    provider    TEXT NOT NULL REFERENCES providers ON DELETE CASCADE,
    protocol    TEXT NOT NULL,
    request     TEXT NOT NULL, -- what the protocol needs for its answer, as JSON
    wishes      TEXT NOT NULL, -- about single sign-on and mandates, as JSON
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

-- An answer that an OpenID Connect client has fetched, while its access token lasts.
CREATE TABLE grants (
    token      BYTEA PRIMARY KEY,
    code       BYTEA NOT NULL UNIQUE,
    connection TEXT NOT NULL REFERENCES connections ON DELETE CASCADE,
    content    BYTEA NOT NULL, -- sealed, as in answers
    expires_at BIGINT NOT NULL
);
CREATE INDEX grants_by_expiry ON grants (expires_at);

-- Single sign-on. Who a session is about is in the browser's cookie alone.
CREATE TABLE sessions (
    handle     BYTEA PRIMARY KEY,
    used_at    BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

CREATE TABLE session_members (
    session BYTEA NOT NULL REFERENCES sessions ON DELETE CASCADE,
    tag     TEXT NOT NULL, -- of a provider, under the secret in the cookie
    PRIMARY KEY (session, tag)
);

-- A logout that waits for the browser's cookie, or for the citizen's yes.
CREATE TABLE logouts (
    handle     BYTEA PRIMARY KEY,
    content    BYTEA NOT NULL, -- sealed: the request
    expires_at BIGINT NOT NULL
);
CREATE INDEX logouts_by_expiry ON logouts (expires_at);

-- The requests that were accepted, for as long as they could be replayed.
CREATE TABLE seen_requests (
    digest     BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX seen_requests_by_expiry ON seen_requests (expires_at);
