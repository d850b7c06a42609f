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
		{"history", "the history is written", "INSERT ON logins", 3},
		{"fraud", "the fraud log is written", "INSERT ON events", 3},
		{"audit", "the audit log is written", "INSERT ON records WHEN NEW.action = '" + string(api.ActionLogin) + "'", 6},
		{"accounts", "a try is counted", "INSERT ON counters", 2},
		{"gateway", "an artifact or code is used up", "DELETE ON answers", 3},
		{"eid", "a receipt is used up", "DELETE ON readings", 1},
		{"status", "a challenge is used up", "DELETE ON challenges", 1},
	}
	for _, step := range steps {
		_, err := s.Home(step.compartment).Store().Exec(t.Context(), fmt.Sprintf(`
			CREATE TABLE waits (synchronous BIGINT);
			CREATE TRIGGER watch AFTER %s BEGIN INSERT INTO waits SELECT synchronous FROM pragma_synchronous; END`, step.change))
		xt.Check(t, err)
	}

	citizen, provider := sandbox.Citizens[0], s.NewProvider(1, saml.V4)
	for _, prove := range []func(*sandboxtest.Visitor){
		func(v *sandboxtest.Visitor) { v.LogIn(citizen) },
		func(v *sandboxtest.Visitor) {
			v.Submit("door", string(api.DoorCard)).ShowCard(s.Chip(s.Cards(citizen)[0]), pca.PIN(citizen.PIN))
		},
	} {
		v := sandboxtest.NewVisitor(t)
		pending := provider.Start(v, sp.Request{})
		prove(v)
		_, err := provider.Finish(v, pending)
		xt.Check(t, err)
	}
	v, client := sandboxtest.NewVisitor(t), s.NewOIDCClient(2)
	verifier := client.Start(v)
	client.Redeem(client.Redemption(v.LogIn(citizen), verifier))

	for _, step := range steps {
		const full = 2
		var times, waited int
		xt.Check(t, s.Home(step.compartment).Store().Row(t.Context(),
			"SELECT count(*), count(*) FILTER (WHERE synchronous = $1) FROM waits", full).Scan(&times, &waited))
		if times != step.times || waited != times {
			t.Errorf("%s %d times, of which %d waited for the disk; want %d", step.name, times, waited, step.times)
		}
	}
}
