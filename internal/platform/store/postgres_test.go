package store

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"

	testserver "github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

func TestAKilledServerLosesNoAnsweredWrite(t *testing.T) {
	ctx, server := t.Context(), testserver.Start(t)
	at := must(ParseURL(server.URL()))(t)
	db, idle := openNotes(t, at), openNotes(t, at)
	race(8, func(int) { _, _ = Column[string](idle.Row(ctx, "SELECT pg_sleep(0.02)::text")) })

	answered := make(chan int)
	var writers sync.WaitGroup
	for first := range 8 {
		writers.Go(func() {
			for id := first; ; id += 8 {
				if _, err := db.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", id); err != nil {
					if !errors.Is(err, ErrUnavailable) {
						t.Errorf("got %v", err)
					}
					return
				}
				answered <- id
			}
		})
	}
	go func() {
		writers.Wait()
		close(answered)
	}()
	var ids []int
	for id := range answered {
		if ids = append(ids, id); len(ids) == 100 {
			server.Kill(t)
		}
	}

	server.Revive(t)
	for _, handle := range []*DB{db, idle} {
		must(handle.Exec(ctx, "UPDATE notes SET done = TRUE"))(t)
		for _, id := range ids {
			if count(t, handle, fmt.Sprint("notes WHERE done AND id = ", id)) != 1 {
				t.Errorf("write %d was answered and is gone", id)
			}
		}
	}
}

func TestAHungReplicaLosesItsTurn(t *testing.T) {
	ctx, url := t.Context(), testserver.URL(t)
	hung, other := openNotes(t, must(ParseURL(url+"&statement_timeout=1000"))(t)), openNotes(t, must(ParseURL(url))(t))
	err := hung.Write(ctx, func(tx *Tx) error {
		_, first := tx.Exec(ctx, "INSERT INTO notes (id) VALUES (1)")
		_, second := other.Exec(ctx, "INSERT INTO notes (id) VALUES (2)")
		return errors.Join(first, second)
	})
	if !errors.Is(err, ErrUnavailable) || count(t, other, "notes WHERE id = 2") != 1 || count(t, other, "notes") != 1 {
		t.Errorf("the hung write ended in %v, with %d rows", err, count(t, other, "notes"))
	}
	if _, err := Column[string](hung.Row(ctx, "SELECT pg_sleep(60)::text")); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a slow query ended in %v", err)
	}
	must(hung.Exec(ctx, "INSERT INTO notes (id) VALUES (1)"))(t)
}

func TestAURLIsNeverPrinted(t *testing.T) {
	silent := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer silent.Close()
	socket := strings.SplitN(testserver.Shared(t).URL(), "?", 2)[1]
	for text, want := range map[string]string{
		"postgres://geheim:geheim@/geheim?" + socket:                                       "refuses the role",
		"postgres://geheim:geheim@" + silent.Addr().String() + "/geheim?connect_timeout=1": "does not answer",
		"postgres://geheim:geheim@/geheim?host=" + t.TempDir():                             "does not answer",
		"postgres://geheim:geheim@127.0.0.1:geheim/geheim":                                 "malformed",
		"host=127.0.0.1 password=geheim":                                                   "malformed",
		"postgres://geheim:geheim@/geheim?statement_timeout=geheim&" + socket:              "must be numbers",
	} {
		url, err := ParseURL(text)
		if err == nil {
			_, err = OpenAt(t.Context(), url, migrations(notes))
		}
		var out bytes.Buffer
		fmt.Fprintf(&out, "%v %s %#v %+v", err, url, url, struct{ url URL }{url})
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "url", url)
		if strings.Contains(out.String(), "geheim") || !strings.Contains(out.String(), want) {
			t.Errorf("got %s, want %q", &out, want)
		}
	}
}

func TestARoleEntersItsOwnDatabaseOnly(t *testing.T) {
	ctx, superuser := t.Context(), must(ParseURL(testserver.Start(t).URL()))(t)
	check(t, administer(ctx, superuser, "CREATE ROLE keeper LOGIN CREATEROLE CREATEDB PASSWORD 'keeper'"))
	admin := must(ParseURL(strings.Replace(superuser.Reveal(), "postgres@", "keeper:keeper@", 1)))(t)
	history, fraud := must(Provision(ctx, admin, "history"))(t), must(Provision(ctx, admin, "fraud"))(t)

	db := openNotes(t, history)
	if _, err := OpenAlone(ctx, history); !errors.Is(err, ErrInUse) {
		t.Errorf("alone beside a writer: %v", err)
	}
	check(t, db.Close())
	check(t, must(OpenAlone(ctx, history))(t).Close())

	astray := must(ParseURL(strings.Replace(fraud.Reveal(), "/fraud?", "/history?", 1)))(t)
	if _, err := OpenReadOnly(ctx, astray); err == nil || !strings.Contains(err.Error(), "permission denied for database") {
		t.Errorf("another role got %v", err)
	}
	if _, err := Provision(ctx, admin, "fraud"); err == nil || !strings.Contains(err.Error(), "left alone") {
		t.Errorf("provisioning twice: %v", err)
	}
	check(t, Discard(ctx, admin, "fraud"))
	must(Provision(ctx, admin, "fraud"))(t)
}
