package inspector_test

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/inspector"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

// withARefusal has seen a whole login, and then a request signed with the wrong key.
func withARefusal(t *testing.T) *sandboxtest.Sandbox {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V3)
	_, err := p.LogIn("bsn=999990019", sp.Request{})
	xt.Check(t, err)
	p.Signer = xt.NewParty(t, "provider 0").Signer
	draft, _ := p.AuthnRequest(sp.Request{}, s.Now())
	form, err := draft.POST("")
	xt.Check(t, err)
	sandboxtest.NewVisitor(t).Post(form.Action, form.Fields)
	return s
}

func TestEachMessageIsShownAndARefusalExplained(t *testing.T) {
	s := withARefusal(t)
	list := func(query string) (kinds []string, messages []inspector.Message) {
		xt.Check(t, json.Unmarshal(sandboxtest.NewVisitor(t).Go(s.URL+inspector.Path+".json"+query).Body, &messages))
		for _, m := range messages {
			kinds = append(kinds, m.Kind)
		}
		return kinds, messages
	}
	kinds, all := list("")
	if got := strings.Join(kinds, " "); got != "AuthnRequest ArtifactResponse ArtifactResolve AuthnRequest" {
		t.Fatalf("saw %s", got)
	}
	if !strings.Contains(all[1].Text, "s00000000:999990019") {
		t.Errorf("the answer is %s", all[1].Text)
	}
	if _, refused := list("?refused&party=" + url.QueryEscape(string(all[0].Party))); len(refused) != 1 || !strings.Contains(refused[0].Refusal, "not in your metadata") {
		t.Errorf("refused: %+v", refused)
	}
	if kinds, _ := list("?party=another"); len(kinds) != 0 {
		t.Errorf("another party has %v", kinds)
	}
	for name, content := range s.Files("sandbox") {
		if strings.Contains(string(content), "ArtifactResponse") {
			t.Errorf("a message is on disk, in %s", name)
		}
	}
}

func TestOnlySoMuchIsKept(t *testing.T) {
	in, long := inspector.New(time.Now), strings.Repeat("x", 1<<20)
	for range 250 {
		in.Observe(gateway.Message{Text: long})
	}
	if m := in.Messages(); len(m) != 200 || m[0].Number != 250 || m[199].Number != 51 || len(m[0].Text) != 32<<10 || !m[0].Cut {
		t.Errorf("kept %d, from %d", len(m), m[0].Number)
	}
}

func TestIndentation(t *testing.T) {
	deep := strings.Repeat("[", 5000) + strings.Repeat("]", 5000)
	for text, want := range map[string]string{
		"<a><b>c</b></a>": "<a>\n  <b>c</b>\n</a>",
		`{"a":1}`:         "{\n  \"a\": 1\n}",
		"<a><b>":          "<a><b>",
		"state=1\ncode=2": "state=1\ncode=2",
		deep:              deep,
	} {
		if got := (inspector.Message{Text: text}).Indented(); got != want {
			t.Errorf("%.20q became %.40q", text, got)
		}
	}
}

func TestThePageInChromium(t *testing.T) {
	s := withARefusal(t)
	s.Inspector.Observe(gateway.Message{Protocol: "SAML 3.x", Kind: "<i>", Party: `"><i>`, Text: "</pre><i>"})
	for _, setup := range chromium.Both {
		b := chromium.Open(t, setup)
		b.Go(s.URL + inspector.Path)
		if got := b.Text("#message-5"); !strings.Contains(got, `"><i>`) {
			t.Errorf("markup did not stay text: %s", got)
		}
		b.Click("#refused")
		if got := b.Text(".message"); !strings.Contains(got, "not in your metadata") || !strings.Contains(got, "Issuer>") {
			t.Errorf("the refusal reads: %s", got)
		}
	}
}
