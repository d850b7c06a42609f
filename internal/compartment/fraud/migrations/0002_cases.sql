-- +goose Up
CREATE INDEX events_by_time ON events (happened_at);

-- What the rules count, for the length of a window. A pattern is a keyed hash of
-- a rule and the address or person that it watches; a member is what was seen.
CREATE TABLE sightings (
    pattern  BYTEA NOT NULL,
    member   BYTEA NOT NULL,
    until_at BIGINT NOT NULL,
    PRIMARY KEY (pattern, member)
);
CREATE INDEX sightings_in_window ON sightings (pattern, until_at);

CREATE TABLE alerts (
    id           TEXT PRIMARY KEY,
    rule         TEXT NOT NULL,
    threshold    BIGINT NOT NULL,
    pseudonym    BYTEA, -- one of these two is what the rule watched
    address_tag  BYTEA,
    since_at     BIGINT NOT NULL,
    raised_at    BIGINT NOT NULL,
    until_at     BIGINT NOT NULL,
    mailed_at    BIGINT,
    case_id      TEXT NOT NULL DEFAULT '',
    dismissed_by TEXT NOT NULL DEFAULT '',
    reason       TEXT NOT NULL DEFAULT ''
);
CREATE INDEX alerts_by_time ON alerts (raised_at);
CREATE INDEX alerts_by_mail ON alerts (mailed_at);

CREATE TABLE cases (
    id         TEXT PRIMARY KEY,
    ground     TEXT NOT NULL,
    reference  TEXT NOT NULL,
    alert_id   TEXT NOT NULL,
    is_partial BOOLEAN NOT NULL,
    steps      BIGINT NOT NULL,
    opened_by  TEXT NOT NULL,
    opened_at  BIGINT NOT NULL,
    closed_at  BIGINT
);
CREATE INDEX cases_by_time ON cases (opened_at);

-- A case has its own copies, which outlast the log's retention. People,
-- addresses and targets are numbers that mean nothing outside the case.
CREATE TABLE case_events (
    case_id        TEXT NOT NULL REFERENCES cases ON DELETE CASCADE,
    number         BIGINT NOT NULL,
    happened_at    BIGINT NOT NULL,
    kind           TEXT NOT NULL,
    means          TEXT NOT NULL,
    level          BIGINT NOT NULL,
    person_number  BIGINT NOT NULL,
    address_number BIGINT NOT NULL,
    target_number  BIGINT NOT NULL,
    pi             TEXT, -- these two are erased when the case closes
    address_sealed BYTEA,
    PRIMARY KEY (case_id, number)
);

CREATE TABLE case_requests (
    case_id      TEXT NOT NULL REFERENCES cases ON DELETE CASCADE,
    id           TEXT NOT NULL,
    event        BIGINT NOT NULL,
    what         TEXT NOT NULL,
    digest       BYTEA NOT NULL,
    requester    TEXT NOT NULL,
    reason       TEXT NOT NULL,
    asked_at     BIGINT NOT NULL,
    state        TEXT NOT NULL,
    approver     TEXT NOT NULL DEFAULT '',
    expires_at   BIGINT,
    signed_order BYTEA,
    PRIMARY KEY (case_id, id)
);

CREATE TABLE case_steps (
    case_id    TEXT NOT NULL REFERENCES cases ON DELETE CASCADE,
    number     BIGINT NOT NULL,
    taken_at   BIGINT NOT NULL,
    actor      TEXT NOT NULL,
    kind       TEXT NOT NULL,
    request_id TEXT NOT NULL,
    text       TEXT NOT NULL,
    PRIMARY KEY (case_id, number)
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
