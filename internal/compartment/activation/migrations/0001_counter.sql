-- +goose Up
-- Numbers the audit element of each message.
CREATE TABLE counter (next BIGINT NOT NULL);
INSERT INTO counter VALUES (0);
