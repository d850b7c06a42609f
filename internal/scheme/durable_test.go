package scheme_test

import (
	"fmt"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// Most steps of a login do not wait for the disk. These must, and a trigger on
// each has SQLite say whether it did.
func TestWhatAPowerCutMustNotUndo(t *testing.T) {
	s := sandboxtest.NewOnSQLite(t)
	steps := []struct {
		compartment, name, change string
		times                     int
	}{
		{"history", "the history is written", "INSERT ON logins", 4},
		{"fraud", "the fraud log is written", "INSERT ON events", 4},
		{"audit", "the audit log is written", "INSERT ON records WHEN NEW.action = '" + string(api.ActionLogin) + "'", 8},
		{"accounts", "a try is counted", "INSERT ON counters", 2},
		{"gateway", "an artifact or code is used up", "DELETE ON answers", 4},
		// For either card, the terminal signs in the third call.
		{"eid", "a signature is about to go out", "INSERT ON calls WHEN (SELECT count(*) FROM calls WHERE link = NEW.link) = 3", 2},
		{"eid", "a receipt is used up", "DELETE ON readings", 2},
		{"status", "a challenge is used up", "DELETE ON challenges", 2},
	}
	_, err := s.Home("eid").Store().Exec(t.Context(), `
		CREATE TABLE calls (link BYTEA);
		CREATE TRIGGER call AFTER UPDATE ON readings WHEN OLD.attempt IS NULL AND NEW.attempt IS NOT NULL
		BEGIN INSERT INTO calls VALUES (NEW.link); END`)
	xt.Check(t, err)
	for i, step := range steps {
		_, err := s.Home(step.compartment).Store().Exec(t.Context(), fmt.Sprintf(`
			CREATE TABLE waits%[1]d (synchronous BIGINT);
			CREATE TRIGGER watch%[1]d AFTER %[2]s BEGIN INSERT INTO waits%[1]d SELECT synchronous FROM pragma_synchronous; END`, i, step.change))
		xt.Check(t, err)
	}

	citizen, provider := sandbox.Citizens[0], s.NewProvider(1, saml.V4)
	proofs := []func(*sandboxtest.Visitor){func(v *sandboxtest.Visitor) { v.LogIn(citizen) }}
	for _, card := range s.Cards(citizen) { // an identity card and a driving licence
		proofs = append(proofs, func(v *sandboxtest.Visitor) {
			v.Submit("door", string(api.DoorCard)).ShowCard(s.Chip(card), pca.PIN(citizen.PIN))
		})
	}
	for _, prove := range proofs {
		v := sandboxtest.NewVisitor(t)
		pending := provider.Start(v, sp.Request{})
		prove(v)
		_, err := provider.Finish(v, pending)
		xt.Check(t, err)
	}
	v, client := sandboxtest.NewVisitor(t), s.NewOIDCClient(2)
	verifier := client.Start(v)
	client.Redeem(client.Redemption(v.LogIn(citizen), verifier))

	for i, step := range steps {
		const full = 2
		var times, waited int
		xt.Check(t, s.Home(step.compartment).Store().Row(t.Context(),
			fmt.Sprint("SELECT count(*), count(*) FILTER (WHERE synchronous = $1) FROM waits", i), full).Scan(&times, &waited))
		if times != step.times || waited != times {
			t.Errorf("%s %d times, of which %d waited for the disk; want %d", step.name, times, waited, step.times)
		}
	}
}
