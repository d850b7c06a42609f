package registry

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	anna, bram, chloe, stranger = "999990019", "999990020", "999990032", "999990044"

	header   = "BSN;naam;geboortedatum;straat;huisnummer;postcode;woonplaats\n"
	everyone = header +
		anna + ";Anna Voorbeeld;14-03-1985;Proefweg;1;9999ZZ;Nergens\n" +
		bram + ";Bram Proef;00-00-1970;Proefweg;2-A;9999ZZ;Nergens\n" +
		chloe + ";Chloé Fictief;00-11-1978;Proefweg;3;9999ZZ;Nergens\n"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type activation struct{ api.Activation }

func (activation) Activate(context.Context, api.ActivationOrder) (*polymorph.Message, error) {
	return new(polymorph.Message), nil
}

func (activation) Direct(context.Context, api.DirectOrder) (*polymorph.Message, error) {
	return new(polymorph.Message), nil
}

type fixture struct {
	*Register
	t     testing.TB
	clock *hometest.Clock
	audit *apitest.Audit
}

func open(t testing.TB) fixture {
	f := fixture{t: t, clock: hometest.NewClock(), audit: new(apitest.Audit)}
	f.Register = must(Open(t.Context(), hometest.New(t, "registry", f.clock), Config{}, Peers{activation{}, f.audit}))
	f.load(everyone)
	return f
}

func (f fixture) load(file string) ImportResult {
	f.t.Helper()
	result, err := f.Import(f.t.Context(), Import{File: strings.NewReader(file)})
	if err != nil {
		f.t.Fatal(err)
	}
	return result
}

func applicant(bsn, born string, number int, addition string) api.Applicant {
	return api.Applicant{
		BSN: must(polymorph.ParseBSN(bsn)), Born: must(person.ParseBirthDate(born)),
		Postcode: must(person.ParsePostcode("9999 zz")), HouseNumber: number, Addition: addition,
	}
}

func (f fixture) ask(a api.Applicant) api.Admission { return must(f.CheckApplicant(f.t.Context(), a)) }

var (
	right = applicant(anna, "1985-03-14", 1, "")
	wrong = applicant(anna, "1985-03-15", 1, "")
)

func TestVerdicts(t *testing.T) {
	f := open(t)
	elsewhere := right
	elsewhere.Postcode = must(person.ParsePostcode("9999 ZY"))
	for name, tc := range map[string]struct {
		api.Applicant
		want api.Verdict
	}{
		"all is right":                 {right, api.ApplicantAdmitted},
		"another day":                  {wrong, api.ApplicantMismatch},
		"another postcode":             {elsewhere, api.ApplicantMismatch},
		"another house":                {applicant(anna, "1985-03-14", 11, ""), api.ApplicantMismatch},
		"00 is no wildcard":            {applicant(anna, "1985-03-00", 1, ""), api.ApplicantMismatch},
		"not registered":               {applicant(stranger, "1985-03-14", 1, ""), api.ApplicantMismatch},
		"unknown day":                  {applicant(chloe, "1978-11-00", 3, ""), api.ApplicantAdmitted},
		"unknown month, with addition": {applicant(bram, "1970-00-00", 2, " -a"), api.ApplicantAdmitted},
		"addition left out":            {applicant(bram, "1970-00-00", 2, ""), api.ApplicantMismatch},
	} {
		f.clock.Advance(time.Hour)
		if got := f.ask(tc.Applicant); got.Verdict != tc.want || (got.PIP != nil) != (tc.want == api.ApplicantAdmitted) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestStandingShowsOnlyWithTheBirthDate(t *testing.T) {
	f := open(t)
	for _, column := range []string{"overleden", "in onderzoek", "opt-out"} {
		f.clock.Advance(time.Hour)
		f.load("BSN;" + column + "\n" + anna + ";ja\n")
		if with, without := f.ask(right), f.ask(wrong); with != (api.Admission{Verdict: api.ApplicantRefused}) || without.Verdict != api.ApplicantMismatch {
			t.Errorf("%s: %+v and %+v", column, with, without)
		}
		f.load("BSN;" + column + "\n" + anna + ";nee\n")
		if got := f.ask(right); got.Verdict != api.ApplicantAdmitted {
			t.Errorf("%s lifted: %+v", column, got)
		}
	}
}

func TestBlocksGrowAndAreForgotten(t *testing.T) {
	f := open(t)
	for range 3 {
		f.ask(wrong)
	}
	if got := f.ask(right); got.Verdict != api.ApplicantAdmitted {
		t.Fatalf("within the limit: %+v", got)
	}
	for n := 1; n <= 36; n++ {
		f.ask(wrong)
		got, want := f.ask(right), min(time.Duration((3+n)*(3+n))*time.Minute, 24*time.Hour)
		if got.Verdict != api.ApplicantBlocked || got.Until.Sub(f.clock.Now()) != want {
			t.Fatalf("failure %d above the limit: %+v, want %v", n, got, want)
		}
		f.clock.Set(got.Until)
	}
	f.clock.Advance(15 * time.Minute)
	f.ask(wrong)
	if got := f.ask(right); got.Verdict != api.ApplicantAdmitted {
		t.Errorf("after a quiet quarter: %+v", got)
	}
}

func TestParallelGuessesGetNoMoreTries(t *testing.T) {
	for name, guess := range map[string]func(int) api.Applicant{
		"at one BSN":     func(i int) api.Applicant { return applicant(anna, "1985-03-14", 10+i, "") },
		"at one address": func(i int) api.Applicant { return applicant(nthBSN(i), "1985-03-14", 1, strings.Repeat("-", i%5)) },
	} {
		f, verdicts := open(t), make([]api.Verdict, 100)
		var guesses sync.WaitGroup
		for i := range verdicts {
			guesses.Go(func() { verdicts[i] = f.ask(guess(i)).Verdict })
		}
		guesses.Wait()
		count := map[api.Verdict]int{}
		for _, verdict := range verdicts {
			count[verdict]++
		}
		if count[api.ApplicantMismatch] != 4 || count[api.ApplicantBlocked] != 96 || len(f.audit.Events()) != 100 {
			t.Errorf("%s: %v", name, count)
		}
		if got := f.ask(applicant(chloe, "1978-11-00", 3, "")); got.Verdict != api.ApplicantAdmitted {
			t.Errorf("%s: a neighbour gets %+v", name, got)
		}
	}
}

func TestNoAnswerWithoutAnAuditRecord(t *testing.T) {
	f, down := open(t), errors.New("down")
	f.audit.Fail(down)
	if got, err := f.CheckApplicant(t.Context(), right); !errors.Is(err, down) || got != (api.Admission{}) {
		t.Errorf("%+v, %v", got, err)
	}
}
