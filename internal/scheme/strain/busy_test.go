package strain_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestABusySchemeTurnsAwayOnlyNewLogins(t *testing.T) {
	const tooMany = 260 // limits.busy_at is 256
	s := sandboxtest.New(t)
	p, client := s.NewProvider(1, saml.V4), s.NewOIDCClient(2)
	early := sandboxtest.NewVisitor(t)
	pending := p.Start(early, sp.Request{})

	// While the gateway's store is held up, each new login stays in the works.
	held, release := make(chan struct{}), make(chan struct{})
	var crowd sync.WaitGroup
	calm := sync.OnceFunc(func() { close(release); crowd.Wait() })
	defer calm()
	crowd.Go(func() {
		_ = s.Home("gateway").Store().Write(t.Context(), func(*store.Tx) error { close(held); <-release; return nil })
	})
	<-held
	statuses := make(chan int, tooMany)
	for range tooMany {
		address, _ := client.Request()
		crowd.Go(func() {
			request, _ := http.NewRequest(http.MethodGet, address, nil)
			response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
			if err != nil {
				statuses <- 0
				return
			}
			response.Body.Close()
			statuses <- response.StatusCode
		})
	}
	if status := <-statuses; status != http.StatusServiceUnavailable {
		t.Fatalf("the first answer has status %d", status)
	}

	entrances := 0
	for _, r := range routes(t, s.Front, "x") {
		if !strings.HasSuffix(r.path, "/request_authentication") && !strings.HasSuffix(r.path, "/authorize") {
			continue
		}
		entrances++
		v := sandboxtest.NewVisitor(t)
		if r.method == http.MethodGet {
			v.Go(s.URL + r.path)
		} else {
			v.Post(s.URL+r.path, nil)
		}
		if v.Status != http.StatusServiceUnavailable || v.Header.Get("Retry-After") != "5" || !strings.Contains(v.Main(), "very busy") {
			t.Errorf("%v: status %d: %s", r, v.Status, v.Main())
		}
	}
	if early.Go(early.URL.String()); early.Status != http.StatusOK || entrances == 0 {
		t.Fatalf("the login in flight got status %d, and %d entrances were tried", early.Status, entrances)
	}
	calm()
	if _, err := p.Finish(early.LogIn(sandbox.Citizens[0]), pending); err != nil {
		t.Error(err)
	}
	if _, err := p.LogIn("bsn=999990019; level=hoog", sp.Request{}); err != nil {
		t.Errorf("afterwards: %v", err)
	}
}

// Each label's value must have been in the program before anyone came.
func TestMetricsNameNoOne(t *testing.T) {
	s := sandboxtest.New(t)
	allowed := map[string][]string{
		"listener": {"pages", "backchannel"}, "class": {"2xx", "3xx", "4xx", "5xx"},
		"route": slices.Concat(registered(s.Front), registered(s.Back), []string{""}),
	}
	for _, h := range s.Homes() {
		allowed["compartment"] = append(allowed["compartment"], h.Name)
		for _, job := range h.Jobs() {
			allowed["task"] = append(allowed["task"], job.Name)
			allowed["queue"] = append(allowed["queue"], strings.TrimPrefix(job.Name, "outbox "))
		}
	}

	p, citizen, v := s.NewProvider(1, saml.V4), sandbox.Citizens[0], sandboxtest.NewVisitor(t)
	pending := p.Start(v, sp.Request{})
	_, err := p.Finish(v.LogIn(citizen), pending)
	check(t, err)
	for _, r := range append(routes(t, s.Front, citizen.Username), route{citizen.Username, "/" + citizen.BSN.Digits()}) {
		request, err := http.NewRequest(r.method, s.URL+r.path+"?bsn="+citizen.BSN.Digits(), nil)
		check(t, err)
		if r.path != sandbox.RolloverPath { // makes an RSA key
			response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
			check(t, err)
			response.Body.Close()
		}
	}

	metrics := scrape(s)
	for line := range strings.Lines(metrics) {
		for _, label := range regexp.MustCompile(`(\w+)="([^"]*)"`).FindAllStringSubmatch(line, -1) {
			name, value := label[1], label[2]
			if !strings.HasPrefix(line, "go_") && name != "le" && !slices.Contains(allowed[name], value) {
				t.Errorf("the label %s in %s", label[0], line)
			}
		}
	}
	for _, trace := range []string{citizen.Username, p.Name, p.OIN.String(), "127.0.0.1"} {
		if strings.Contains(metrics, trace) {
			t.Errorf("the metrics hold %q", trace)
		}
	}
	for _, want := range []string{`listener="backchannel",route="POST /saml/v4/idp/resolve_artifact"`, `route="GET /login/{id}"`, `sluier_outbox_messages{compartment="accounts"`} {
		if !strings.Contains(metrics, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
}
