-- +goose Up
CREATE TABLE sessions (
    handle     BYTEA PRIMARY KEY, -- the hash of the browser's cookie
    content    BYTEA NOT NULL,    -- encrypted under the cookie itself
    expires_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);
