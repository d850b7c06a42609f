package portal_test

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func TestTheFormForAMandate(t *testing.T) {
	w := newWorld(t)
	services, err := w.Gateway.MandateServices(t.Context())
	xt.Check(t, err)
	town := string(services[0].ID)
	in := func(days int, layout string) string { return w.Now().AddDate(0, 0, days).Format(layout) }
	yesterday, soon := in(-1, time.DateOnly), in(10, time.DateOnly)

	v := w.enter(finn, "basis")
	for _, c := range []struct{ service, label, first, last, notice string }{
		{"another", "son", yesterday, soon, "Choose a service"},
		{town, " ", yesterday, soon, "Give a name"},
		{town, "son 9999.90.020", yesterday, soon, "Give a name"},
		{town, "son", "", soon, "as a date"},
		{town, "son", yesterday, "30-02-2030", "as a date"},
		{town, "son", in(11, time.DateOnly), soon, "last day cannot"},
		{town, "son", in(-9, time.DateOnly), in(-3, time.DateOnly), "last day cannot"},
		{town, "son", yesterday, in(1900, time.DateOnly), "last day cannot"},
		{town, "son", soon, soon, "is ready"},
		{town, "son", in(-1, "2-1-2006"), in(10, " 02/01/2006 "), "is ready"},
	} {
		v.Go(w.page("mandates/grant")).Submit("service", c.service, "label", c.label, "first", c.first, "last", c.last)
		w.sees(v, "notice", c.notice)
	}
	code := v.Text("code")
	w.sees(v.Go(w.page("mandates/accept")).Submit("code", code, "label", "me"), "notice", "your own code")
	w.sees(v.Go(w.page("close")), "loose-ends", "son, at Gemeente Voorbeeld")

	other := w.enter(bram, "basis").Go(w.page("mandates/accept"))
	if w.sees(other.Submit("code", "AAAA-AAAA-AAAA", "label", "father"), "notice", "is wrong"); other.Status != http.StatusUnprocessableEntity {
		t.Errorf("a wrong code gives status %d", other.Status)
	}
	w.sees(other.Submit("code", code, "label", "father").Submit("agree", "1"), "accepted", "For father, at Gemeente Voorbeeld Active")
	if v.Go(w.page("mandates")).Text("code") != "" {
		t.Error("a used code is still shown")
	}

	// A login by the representative is not the represented citizen's last one.
	w.Advance(2 * time.Minute)
	choice := other.Go(w.URL + "/example/gemeente/login")
	choice.Submit("mandate", mandateOn(t, choice.Body))
	w.sees(w.enter(finn, "basis"), "last-login", "Mijn Sluier")
	w.sees(v.Go(w.page("history")), "uses", "Gemeente Voorbeeld Your representative")
	w.sees(other.Go(w.page("history")), "uses", "Gemeente Voorbeeld You, acting for someone else")
}

func mandateOn(t *testing.T, page []byte) string {
	found := regexp.MustCompile(`name="mandate" value="(\w+)"`).FindSubmatch(page)
	if found == nil {
		t.Fatalf("no mandate to choose: %s", page)
	}
	return string(found[1])
}
