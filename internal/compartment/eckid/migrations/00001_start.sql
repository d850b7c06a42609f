-- +goose Up

-- One row, which pins what every identifier depends on.
CREATE TABLE identity (
    id           BIGINT PRIMARY KEY CHECK (id = 1),
    environment  TEXT NOT NULL,
    stamp_prefix TEXT NOT NULL,
    eck_prefix   TEXT NOT NULL,
    keys_check   BYTEA NOT NULL
);

-- One row at most, and only in a sandbox.
CREATE TABLE rehearsal (
    id       BIGINT PRIMARY KEY CHECK (id = 1),
    enforced BOOLEAN NOT NULL,
    delay    BIGINT NOT NULL -- nanoseconds
);

CREATE TABLE suppliers (
    oin       TEXT PRIMARY KEY,
    name      TEXT NOT NULL,
    qualified BOOLEAN NOT NULL
);

CREATE TABLE boards (
    number         TEXT PRIMARY KEY,
    name           TEXT NOT NULL,
    terms_accepted BIGINT
);

CREATE TABLE schools (
    brin  TEXT PRIMARY KEY,
    name  TEXT NOT NULL,
    board TEXT NOT NULL REFERENCES boards (number)
);
CREATE INDEX schools_by_board ON schools (board);

CREATE TABLE concepts (
    kind        TEXT NOT NULL,
    id          TEXT NOT NULL,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    withdrawn   BOOLEAN NOT NULL,
    edited      BIGINT NOT NULL,
    PRIMARY KEY (kind, id)
);

-- There are so few PGNs that an hpgn can be traced back, so only tags are kept.
CREATE TABLE substitutions (
    old_tag   BYTEA PRIMARY KEY,
    new_tag   BYTEA NOT NULL UNIQUE,
    old_stamp BYTEA NOT NULL, -- sealed
    effective BIGINT NOT NULL
);

CREATE TABLE batches (
    id               TEXT PRIMARY KEY,
    brin             TEXT NOT NULL,
    submitted        BIGINT NOT NULL,
    retrieved        BIGINT,
    submit_counts    BOOLEAN NOT NULL, -- towards the limit; false once that is lifted
    retrieval_counts BOOLEAN NOT NULL
);
CREATE INDEX batches_by_school ON batches (brin, submitted);

CREATE TABLE results (
    batch   TEXT PRIMARY KEY REFERENCES batches (id),
    expires BIGINT NOT NULL,
    items   BYTEA NOT NULL -- sealed
);

-- Single requests by the hour, of a school or a supplier.
CREATE TABLE volumes (
    subject  TEXT NOT NULL,
    hour     BIGINT NOT NULL,
    requests BIGINT NOT NULL,
    PRIMARY KEY (subject, hour)
);

CREATE TABLE excesses (
    kind     TEXT NOT NULL,
    subject  TEXT NOT NULL,
    supplier TEXT NOT NULL,
    times    BIGINT NOT NULL,
    first_at BIGINT NOT NULL,
    last_at  BIGINT NOT NULL,
    lifted   BIGINT,
    PRIMARY KEY (kind, subject)
);

CREATE TABLE exercised (
    supplier  TEXT NOT NULL REFERENCES suppliers (oin),
    operation TEXT NOT NULL,
    outcome   TEXT NOT NULL,
    first_at  BIGINT NOT NULL,
    PRIMARY KEY (supplier, operation, outcome)
);
