-- +goose Up
-- Each index is a page more to write at every step of a login. These rows last
-- minutes, so the sweep reads few more without one.
DROP INDEX logins_by_expiry;
DROP INDEX answers_by_expiry;
