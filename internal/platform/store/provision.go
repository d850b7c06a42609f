package store

import (
	"context"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var databaseName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,62}$`)

// Provision makes a role and a database of that name, which no other role may
// enter, and returns their URL. The role of admin needs CREATEROLE and CREATEDB.
func Provision(ctx context.Context, admin URL, name string) (URL, error) {
	if !databaseName.MatchString(name) {
		return URL{}, fmt.Errorf("%q cannot name a database: take at most 63 lower-case letters, digits and underscores", name)
	}
	address, err := url.Parse(admin.Reveal())
	if err != nil {
		return URL{}, errors.New("the administrator's URL must name one server, with special characters percent-encoded")
	}
	password, id := rand.Text(), quoted(name)
	verifier, err := scramVerifier(password)
	if err != nil {
		return URL{}, err
	}
	if err := administer(ctx, admin, "CREATE ROLE "+id+" LOGIN PASSWORD '"+verifier+"'; GRANT "+id+" TO CURRENT_USER"); err != nil {
		return URL{}, provisionError(name, err)
	}
	// The C locale sorts text as SQLite does, and does not change with the system's libraries.
	if err := administer(ctx, admin, "CREATE DATABASE "+id+" OWNER "+id+" TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'"); err != nil {
		return URL{}, errors.Join(provisionError(name, err), administer(context.WithoutCancel(ctx), admin, "DROP ROLE "+id))
	}
	if err := administer(ctx, admin, "REVOKE ALL ON DATABASE "+id+" FROM PUBLIC"); err != nil {
		return URL{}, errors.Join(provisionError(name, err), Discard(context.WithoutCancel(ctx), admin, name))
	}
	query := address.Query()
	for _, administrators := range []string{"user", "password", "passfile", "dbname", "sslcert", "sslkey", "sslpassword"} {
		query.Del(administrators)
	}
	address.User, address.Path, address.RawQuery = url.UserPassword(name, password), "/"+name, query.Encode()
	return ParseURL(address.String())
}

// Discard undoes [Provision].
func Discard(ctx context.Context, admin URL, name string) error {
	if err := administer(ctx, admin, "DROP DATABASE "+quoted(name)); err != nil {
		return err
	}
	return administer(ctx, admin, "DROP ROLE "+quoted(name))
}

func provisionError(name string, err error) error {
	if server, ok := errors.AsType[*pgconn.PgError](err); ok && (server.Code == "42710" || server.Code == "42P04") {
		return fmt.Errorf("the server already has a role or database %s, which was left alone: choose another prefix", name)
	}
	return fmt.Errorf("make the database %s: %w", name, err)
}

func administer(ctx context.Context, admin URL, statement string) error {
	config, _, err := admin.settings()
	if err != nil {
		return err
	}
	config.RuntimeParams["statement_timeout"] = "0"
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return explain(err)
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return explain(err)
}

// scramVerifier hashes a password as RFC 5802 section 3 and RFC 5803 describe,
// so that it reaches neither the server nor its log.
func scramVerifier(password string) (string, error) {
	const iterations = 4096
	salt := make([]byte, 16)
	rand.Read(salt)
	salted, err := pbkdf2.Key(sha256.New, password, salt, iterations, sha256.Size)
	key := func(name string) []byte {
		mac := hmac.New(sha256.New, salted)
		mac.Write([]byte(name))
		return mac.Sum(nil)
	}
	stored, text := sha256.Sum256(key("Client Key")), base64.StdEncoding.EncodeToString
	return fmt.Sprintf("SCRAM-SHA-256$%d:%s$%s:%s", iterations, text(salt), text(stored[:]), text(key("Server Key"))), err
}
