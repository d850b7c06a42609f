package mandates_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

const day = 24 * time.Hour

// Hugo is represented by Iris. Kim is a stranger to both.
var hugo, iris, kim = sandbox.Citizens[7], sandbox.Citizens[8], sandbox.Citizens[10]

type world struct {
	*sandboxtest.Sandbox
	t *testing.T
}

func newWorld(t *testing.T) world { return world{sandboxtest.New(t), t} }

// subject returns a new VP, and the PIP that it was made from.
func (w world) subject(c sandbox.Citizen) (*polymorph.Message, polymorph.PIP) {
	ctx := w.t.Context()
	signed, err := w.Activation.Activate(ctx, api.ActivationOrder{BSN: c.BSN})
	xt.Check(w.t, err)
	keys, err := w.Activation.SchemeKeys(ctx)
	xt.Check(w.t, err)
	pip, err := keys.VerifyPIP(signed)
	xt.Check(w.t, err)
	messages, err := w.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.MandatesParty.VP()}})
	xt.Check(w.t, err)
	return messages[0], pip
}

func (w world) vp(c sandbox.Citizen) *polymorph.Message {
	vp, _ := w.subject(c)
	return vp
}

func (w world) service(name string) api.MandateService {
	services, err := w.Gateway.MandateServices(w.t.Context())
	xt.Check(w.t, err)
	i := slices.IndexFunc(services, func(s api.MandateService) bool { return s.Name == name })
	if i < 0 {
		w.t.Fatalf("no %s among %v", name, services)
	}
	return services[i]
}

// prepare is Hugo's login for granting.
func (w world) prepare(service string, level assurance.Level) api.MandateGrant {
	vp, pip := w.subject(hugo)
	xt.Check(w.t, w.Mandates.Entrust(w.t.Context(), api.Entrustment{Subject: vp, PIP: pip, Level: level}))
	return api.MandateGrant{
		Subject: vp, Service: w.service(service), Label: api.MandateLabel(iris.Name), MandatePeriod: api.MandatePeriod{From: w.Now(), Before: w.Now().Add(100 * day)},
	}
}

func (w world) offer(g api.MandateGrant) api.MandateOffer {
	offer, err := w.Mandates.Grant(w.t.Context(), g)
	xt.Check(w.t, err)
	return offer
}

func (w world) accept(c sandbox.Citizen, code api.MandateCode) error {
	return w.Mandates.Accept(w.t.Context(), api.MandateAcceptance{Subject: w.vp(c), Code: code, Label: api.MandateLabel(hugo.Name)})
}

// mandate lets Iris act for Hugo.
func (w world) mandate(service string, level assurance.Level) api.MandateID {
	offer := w.offer(w.prepare(service, level))
	xt.Check(w.t, w.accept(iris, offer.Code))
	return offer.ID
}

func (w world) withdraw(c sandbox.Citizen, id api.MandateID) error {
	return w.Mandates.Withdraw(w.t.Context(), api.MandateChoice{Subject: w.vp(c), ID: id})
}

func (w world) list(c sandbox.Citizen) []api.Mandate {
	list, err := w.Mandates.Mandates(w.t.Context(), w.vp(c))
	xt.Check(w.t, err)
	return list
}

func (w world) exercise(c sandbox.Citizen, id api.MandateID) error {
	_, err := w.Mandates.Exercise(w.t.Context(), api.MandateUse{
		MandateLogin: api.MandateLogin{Subject: w.vp(c), Service: w.service(town).ID, Level: assurance.Basis}, Mandate: id,
	})
	return err
}

func (w world) pips() (n int) {
	xt.Check(w.t, w.Home("mandates").Store().Row(w.t.Context(), "SELECT count(pip) + (SELECT count(*) FROM entrusted) FROM mandates").Scan(&n))
	return n
}

const town = "Gemeente Voorbeeld"

func TestGrantingTakesItsOwnFreshLogin(t *testing.T) {
	w := newWorld(t)
	for name, spoil := range map[string]func(*api.MandateGrant){
		"another login's VP": func(g *api.MandateGrant) { g.Subject = w.vp(hugo) },
		"a used login":       func(g *api.MandateGrant) { w.offer(*g) },
		"an old login":       func(*api.MandateGrant) { w.Advance(5 * time.Minute) },
		"too low a level":    func(g *api.MandateGrant) { g.Service.Level = assurance.Midden },
	} {
		g := w.prepare(town, assurance.Basis)
		spoil(&g)
		if _, err := w.Mandates.Grant(t.Context(), g); !errors.Is(err, api.ErrMandateLogin) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestTheLifeOfAMandate(t *testing.T) {
	w := newWorld(t)
	g := w.prepare(town, assurance.Basis)
	g.From = w.Now().Add(10 * day)
	offer := w.offer(g)
	for _, c := range []struct {
		step  func()
		state api.MandateState
		pips  int
	}{
		{func() {}, api.MandateOffered, 1},
		{func() { xt.Check(t, w.accept(iris, offer.Code)) }, api.MandateUpcoming, 1},
		{func() { w.Advance(10 * day) }, api.MandateActive, 1},
		{func() { w.Advance(89 * day) }, api.MandateActive, 1},
		{func() { w.Advance(day) }, api.MandateExpired, 0},
		{func() { w.Advance(547 * day) }, api.MandateExpired, 0},
	} {
		c.step()
		err := w.exercise(iris, offer.ID)
		w.RunJobs("mandates")
		if got := w.list(hugo)[0].State; got != c.state || (err == nil) != (got == api.MandateActive) || w.pips() != c.pips {
			t.Errorf("want %s: it is %s, with %d PIPs, and a login gives %v", c.state, got, w.pips(), err)
		}
	}
	w.Advance(day)
	if w.RunJobs("mandates"); len(w.list(hugo))+len(w.list(iris)) != 0 {
		t.Error("it outlived its retention")
	}
}

func TestOnlyItsPartiesUseOrWithdrawAMandate(t *testing.T) {
	w := newWorld(t)
	for _, by := range []sandbox.Citizen{hugo, iris} {
		id := w.mandate(town, assurance.Basis)
		for what, err := range map[string]error{
			"a stranger's use": w.exercise(kim, id), "its giver's use": w.exercise(hugo, id), "a stranger's withdrawal": w.withdraw(kim, id),
		} {
			if !errors.Is(err, api.ErrNotFound) {
				t.Errorf("%s: %v", what, err)
			}
		}
		xt.Check(t, errors.Join(w.exercise(iris, id), w.withdraw(by, id)))
		if !errors.Is(w.exercise(iris, id), api.ErrNotFound) || w.pips() != 0 {
			t.Errorf("it outlived its withdrawal by %s", by.Name)
		}
	}
}

func TestCodes(t *testing.T) {
	w := newWorld(t)
	code := func() api.MandateOffer { return w.offer(w.prepare(town, assurance.Basis)) }
	withdrawn, late := code(), code()
	xt.Check(t, w.withdraw(hugo, withdrawn.ID))
	w.Advance(30 * day)
	good := code()
	sloppy := strings.NewReplacer("-", " – ", "o", "0", "i", "1").Replace(strings.ToLower(string(good.Code)))
	for _, c := range []struct {
		what string
		who  sandbox.Citizen
		code api.MandateCode
		want error
	}{
		{"withdrawn", iris, withdrawn.Code, api.ErrMandateCode},
		{"expired", iris, late.Code, api.ErrMandateCode},
		{"empty", iris, "", api.ErrMandateCode},
		{"one's own", hugo, good.Code, api.ErrMandateOwn},
		{"as people type it", iris, api.MandateCode(sloppy), nil},
		{"used", kim, good.Code, api.ErrMandateCode},
	} {
		if err := w.accept(c.who, c.code); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", c.what, err, c.want)
		}
	}
}

// race accepts a code for all subjects at once, and counts the outcomes.
func (w world) race(code api.MandateCode, subjects []*polymorph.Message) map[error]int {
	errs := make([]error, len(subjects))
	var racers sync.WaitGroup
	for i, subject := range subjects {
		racers.Go(func() {
			errs[i] = w.Mandates.Accept(w.t.Context(), api.MandateAcceptance{Subject: subject, Code: code, Label: "x"})
		})
	}
	racers.Wait()
	counts := map[error]int{}
	for _, err := range errs {
		counts[err]++
	}
	return counts
}

func TestRaces(t *testing.T) {
	w := newWorld(t)
	offer := w.offer(w.prepare(town, assurance.Basis))
	guesses := w.race("AAAA-AAAA-AAAA", slices.Repeat([]*polymorph.Message{w.vp(kim)}, 100))
	if want := (map[error]int{api.ErrMandateCode: 10, api.ErrMandateTries: 90}); !maps.Equal(guesses, want) {
		t.Errorf("100 guesses: %v", guesses)
	}
	if err := w.accept(kim, offer.Code); !errors.Is(err, api.ErrMandateTries) {
		t.Errorf("the right code after too many: %v", err)
	}
	w.Advance(time.Hour)
	subjects := []*polymorph.Message{w.vp(kim)}
	for _, c := range sandbox.Citizens[:7] {
		subjects = append(subjects, w.vp(c))
	}
	if got, want := w.race(offer.Code, subjects), (map[error]int{nil: 1, api.ErrMandateCode: 7}); !maps.Equal(got, want) {
		t.Errorf("8 people with one code: %v", got)
	}
}

func TestAMandateIsTracedWithoutNamingAnyone(t *testing.T) {
	w := newWorld(t)
	offer := w.offer(w.prepare(town, assurance.Basis))
	xt.Check(t, errors.Join(w.accept(iris, offer.Code), w.exercise(iris, offer.ID), w.withdraw(hugo, offer.ID)))
	his, hers := w.list(hugo)[0], w.list(iris)[0]
	if string(his.Label) != iris.Name || string(hers.Label) != hugo.Name || len(his.Uses) != 1 || hers.WithdrawnBy != api.RoleRepresented {
		t.Errorf("he sees %v, and she %v", his, hers)
	}

	page, err := w.Audit.Search(t.Context(), api.AuditSearch{Reader: api.AuditUser{Actor: "staff:test"}, Filter: api.AuditFilter{Object: his.Reference}})
	xt.Check(t, err)
	var trail []string
	for _, r := range page.Records {
		trail = append(trail, fmt.Sprint(strings.TrimPrefix(r.Actor, his.Reference), " ", r.Content))
	}
	slices.Sort(trail)
	if want := []string{":representative accepted", ":representative used", ":represented granted level=basis", ":represented withdrawn"}; !slices.Equal(trail, want) {
		t.Errorf("the audit log has %q", trail)
	}

	pseudonym, err := api.OpenSubject(w.Ring("mandates"), w.vp(hugo))
	xt.Check(t, err)
	personal := []string{hugo.BSN.Digits(), iris.BSN.Digits(), hugo.Name, iris.Name, string(offer.Code), string(pseudonym.Secret)}
	rows := []string{town, string(offer.ID), string(w.service(town).ID)}
	for compartment, c := range map[string]struct{ has, lacks []string }{
		"mandates": {rows, personal},
		"audit":    {[]string{his.Reference}, slices.Concat(personal, rows)},
	} {
		stored := slices.Concat(append(slices.Collect(maps.Values(w.Files(compartment))), w.Logged())...)
		for _, value := range slices.Concat(c.has, c.lacks) {
			if found := bytes.Contains(stored, []byte(value)); found != slices.Contains(c.has, value) {
				t.Errorf("%q in %s: %t", value, compartment, found)
			}
		}
	}
}
