package scheme_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/backup"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// An afterBackup is a sandbox with a backup, and a citizen with two active cards.
type afterBackup struct {
	*sandboxtest.Sandbox
	t        *testing.T
	provider *sandboxtest.Provider
	file     []byte
	cards    []api.CardID
	logsIn   []func() bool
}

func newAfterBackup(t *testing.T) *afterBackup {
	if postgres.Everywhere() {
		t.Skip("it restores in place, without a server for new databases")
	}
	s, anna := &afterBackup{Sandbox: sandboxtest.New(t), t: t}, sandbox.Citizens[0]
	s.provider = s.NewProvider(1, saml.V4)
	for _, entry := range s.Cards(anna) {
		chip := s.Chip(entry)
		s.cards = append(s.cards, entry.ID)
		s.logsIn = append(s.logsIn, func() bool {
			v, pending := atCardReader(t, s.provider)
			if v.ShowCard(chip, pca.PIN(anna.PIN)).Location == nil {
				return false
			}
			_, err := s.provider.Finish(v, pending)
			return err == nil
		})
	}
	s.file = backUp(t, s.Sandbox)
	return s
}

func (s *afterBackup) restore(only ...string) {
	s.t.Helper()
	s.WhileStopped(func() {
		to := backup.Return{Dir: s.Dir, Passphrase: testPassphrase, Only: only, Replace: true}
		_, err := scheme.Restore(s.t.Context(), bytes.NewReader(s.file), to, s.Now())
		xt.Check(s.t, err)
	})
}

func (s *afterBackup) wantLogins(when string, first, second bool) {
	s.t.Helper()
	if a, b := s.logsIn[0](), s.logsIn[1](); a != first || b != second {
		s.t.Errorf("%s the cards log in: %t and %t, want %t and %t", when, a, b, first, second)
	}
}

func TestARestoreBringsNothingBackSilently(t *testing.T) {
	s := newAfterBackup(t)
	v := sandboxtest.NewVisitor(t).As("bsn=999990019")
	pending := s.provider.Start(v, sp.Request{})
	s.file = backUp(t, s.Sandbox)
	_, err := s.provider.Finish(v, pending)
	xt.Check(t, err)
	s.Order(s.cards[0], api.StepRevoke)
	tanLists := func() int {
		n, err := store.Column[int](s.Home("accounts").Store().Row(t.Context(), "SELECT count(*) FROM means WHERE kind = $1", api.MeansTAN))
		xt.Check(t, err)
		return n
	}
	before := tanLists()

	s.restore()
	if after := tanLists(); before == 0 || after != 0 {
		t.Errorf("%d of %d TAN lists are back", after, before)
	}
	if _, err := s.provider.Finish(v, pending); err == nil {
		t.Error("a used artifact was resolved again")
	}
	if _, err := s.provider.LogIn("bsn=999990019", sp.Request{}); err != nil {
		t.Errorf("a login without a card: %v", err)
	}
	s.Restart()
	s.wantLogins("during the hold", false, false)
	if _, err := s.ReplayCards(t.Context()); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("a replay from a restored issuer: %v", err)
	}
	s.Order(s.cards[0], api.StepRevoke)
	xt.Check(t, s.AcknowledgeRestore(t.Context()))
	s.wantLogins("afterwards", false, true)

	records, err := s.Audit.Newest(t.Context(), 1000)
	xt.Check(t, err)
	records = slices.DeleteFunc(records, func(r api.AuditRecord) bool { return r.Object != "restore:audit" })
	if len(records) != 1 || !strings.Contains(records[0].Content, "had reached sluier/audit/") {
		t.Errorf("the log says of its restore: %+v", records)
	}
	wantSoundLog(t, s.Scheme)
}

func TestTheIssuerReplaysToARestoredStatus(t *testing.T) {
	s := newAfterBackup(t)
	s.Order(s.cards[0], api.StepRevoke)
	s.restore("status")
	s.wantLogins("during the hold", false, false)
	_, err := s.ReplayCards(t.Context())
	xt.Check(t, errors.Join(err, s.AcknowledgeRestore(t.Context())))
	s.wantLogins("afterwards", false, true)
}

func TestARestoredIssuerIsStillHeard(t *testing.T) {
	s := newAfterBackup(t)
	licence := slices.IndexFunc(s.Cards(sandbox.Citizens[0]), func(e wallet.Entry) bool { return e.Means == api.MeansLicence })
	s.Order(s.cards[licence], api.StepSuspend)
	s.Order(s.cards[licence], api.StepLiftSuspension)
	s.restore("issuer")
	s.wantLogins("during the hold", false, false)
	// Status has seen two more versions of this card than the issuer remembers.
	s.Order(s.cards[licence], api.StepRevoke)
	xt.Check(t, s.AcknowledgeRestore(t.Context()))
	s.wantLogins("afterwards", licence != 0, licence != 1)
}
