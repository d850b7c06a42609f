-- +goose Up
CREATE TABLE callers (
    oin   TEXT PRIMARY KEY,
    terms TEXT NOT NULL -- JSON: its name, rights and recipients
);

CREATE TABLE certificates (
    fingerprint TEXT PRIMARY KEY, -- SHA-256, in hexadecimal
    oin         TEXT NOT NULL REFERENCES callers (oin)
);
