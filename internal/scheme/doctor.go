package scheme

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/checkup"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// A Report has the findings about one compartment, or about the settings of all.
type Report struct {
	About    string
	Findings []checkup.Finding
}

// Examine checks the compartments of config, whether they are being served or
// not. It changes nothing, and contacts only what their settings name.
func Examine(ctx context.Context, config Config) []Report {
	s, err := Prepare(config)
	if err != nil {
		return []Report{{"settings", []checkup.Finding{checkup.Failed("the scheme cannot start", err, "mend that and run this again: nothing else was checked")}}}
	}
	defer s.Close()
	reports := make([]Report, 1+len(s.Here))
	reports[0] = Report{"settings", s.examineSettings(ctx)}
	var checks sync.WaitGroup
	for i, p := range partsOf(s.Here) {
		checks.Go(func() {
			dir := filepath.Join(s.Dir, string(p.name))
			reports[1+i] = Report{string(p.name), slices.Concat(
				[]checkup.Finding{checkup.Private(dir), checkup.Room(dir)},
				s.examineCertificates(p), s.examineStore(ctx, p.name), s.examinePeers(ctx, p.name), s.examineServices(ctx, p.name),
			)}
		})
	}
	checks.Wait()
	return reports
}

func (s *Scheme) examineSettings(ctx context.Context) (found []checkup.Finding) {
	if s.Own == nil {
		return []checkup.Finding{{Verdict: checkup.Warning, Text: "this is a sandbox, whose secrets are public", Advice: "keep real data out of it; 'sluier init' makes a real scheme"}}
	}
	for _, danger := range s.Dangers() {
		found = append(found, checkup.Finding{Verdict: checkup.Failure, Text: danger.Error(), Advice: "'sluier serve' refuses to start until this is mended"})
	}
	if found == nil {
		found = append(found, checkup.Fine("they are well-formed, and none is dangerous"))
	}
	return append(found, s.examineMonitor(ctx))
}

func (s *Scheme) examineCertificates(p part) []checkup.Finding {
	found, own := s.examineVault(s.homeOf(p.name).Vault), s.Own[p.name]
	for _, port := range []Port{own.Pages.Port, own.Backchannel} {
		if port.CertFile == "" {
			continue
		}
		if pair, err := port.Certificate(); err != nil {
			found = append(found, checkup.Failed(string(port.CertFile), err, "mend the files, or the settings that name them"))
		} else {
			found = append(found, checkup.Expiry(string(port.CertFile), pair.Leaf.NotAfter, s.Now(), "get a new one from its issuer"))
		}
	}
	return found
}

func (s *Scheme) examineVault(secrets vault.Vault) []checkup.Finding {
	const advice = "check $" + vault.LockVariable + ", or restore it from a backup"
	names, err := secrets.Names()
	if err != nil {
		return []checkup.Finding{checkup.Failed("its vault", err, advice)}
	}
	for _, name := range names {
		if _, err := secrets.Get(name); err != nil {
			return []checkup.Finding{checkup.Failed("its secret "+name, err, advice)}
		}
	}
	expiries, err := pki.Expiries(secrets)
	if err != nil {
		return []checkup.Finding{checkup.Failed("its vault", err, advice)}
	}
	var found []checkup.Finding
	for _, e := range expiries {
		found = append(found, checkup.Expiry(e.Name, e.NotAfter, s.Now(), "renew or retire it with 'sluier key': see docs/keys.md"))
	}
	return append(found, checkup.Fine("its %d secrets can be read", len(names)))
}

func (s *Scheme) examineStore(ctx context.Context, c wire.Compartment) []checkup.Finding {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	failed := func(err error) []checkup.Finding {
		return []checkup.Finding{checkup.Failed("its store", err, "start the database or mend its URL; restore a store that is lost or damaged from a backup")}
	}
	at, err := s.homeOf(c).Existing()
	if c == wire.Portal && errors.Is(err, fs.ErrNotExist) {
		return nil // it keeps nothing lasting
	} else if err != nil {
		return failed(err)
	}
	db, err := store.OpenReadOnly(ctx, at)
	if err != nil {
		return failed(err)
	}
	defer db.Close()
	if _, remote := at.(store.URL); !remote {
		return []checkup.Finding{checkup.Fine("its store can be read")}
	}
	sent := s.Now()
	theirs, err := db.Clock(ctx)
	if err != nil {
		return failed(err)
	}
	return []checkup.Finding{checkup.Clock("PostgreSQL", theirs, sent, s.Now())}
}
