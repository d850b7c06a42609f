package fraud_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// The secret of the example that Standard Webhooks publishes.
const hookSecret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"

var hookKey = must(base64.StdEncoding.DecodeString(strings.TrimPrefix(hookSecret, "whsec_")))

func TestSignatureIsThatOfStandardWebhooks(t *testing.T) {
	got := fraud.Signature(hookKey, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", []byte(`{"test": 2432232314}`))
	if want := "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnAlertIsSentOnceAndNamesNoOne(t *testing.T) {
	var moved atomic.Bool
	bodies := make(chan string, 4)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		switch {
		case r.URL.Path != "/hidden":
			t.Error("a redirect was followed")
		case r.Header.Get("Webhook-Signature") != fraud.Signature(hookKey, r.Header.Get("Webhook-Id"), r.Header.Get("Webhook-Timestamp"), body):
			t.Error("the signature is wrong")
		case moved.Load():
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		default:
			bodies <- string(body)
		}
	}))
	defer receiver.Close()
	w := newWorld(t, sandboxtest.New(t), fraud.Config{
		MailTo: []string{"Team <team@example.org>"}, Webhook: fraud.Webhook{URL: receiver.URL + "/hidden", Secret: hookSecret},
	})
	w.report(w.by(0, api.FraudRevokedCard, here))

	moved.Store(true)
	if err := w.home.RunOnce(t.Context()); err == nil || !strings.Contains(err.Error(), "307") {
		t.Errorf("a redirect: %v", err)
	}
	moved.Store(false)
	for range 2 {
		w.clock.Advance(time.Minute)
		expect(t, "jobs", w.home.RunOnce(t.Context()), nil)
	}
	records := w.audit.Events()
	if len(bodies) != 1 || len(w.courier.mails) != 1 || w.courier.mails[0].To != "team@example.org" || len(records) != 1 {
		t.Fatalf("%d calls, mails %v, records %v", len(bodies), w.courier.mails, records)
	}
	for _, sent := range []string{<-bodies, fmt.Sprint(w.courier.mails), fmt.Sprint(records)} {
		if !strings.Contains(sent, string(w.alerts()[0].ID)) || !strings.Contains(sent, "revoked-card") ||
			strings.Contains(sent, here) || strings.Contains(sent, sandbox.Citizens[0].BSN.Digits()) {
			t.Errorf("sent %s", sent)
		}
	}

	moved.Store(true)
	w.report(w.by(1, api.FraudRevokedCard, here))
	w.clock.Advance(73 * time.Hour)
	if err := w.home.RunOnce(t.Context()); err == nil || w.count("outbox") != 0 {
		t.Errorf("an alert is still waiting after three days: %v", err)
	}
}

func TestMailIsRationed(t *testing.T) {
	w := newWorld(t, sandboxtest.New(t), fraud.Config{Guessing: fraud.Rule{Threshold: 1}, MailTo: []string{"team@example.org"}, MailsPerHour: 2})
	for i := range 5 {
		w.report(guess("a", fmt.Sprint("192.0.2.", i)))
	}
	w.clock.Advance(time.Hour)
	w.report(guess("a", here))
	expect(t, "jobs", w.home.RunOnce(t.Context()), nil)
	if mails := w.courier.mails; len(mails) != 3 || !strings.Contains(mails[1].Text, "limit") || len(w.alerts()) != 6 {
		t.Errorf("%d alerts gave %v", len(w.alerts()), mails)
	}
}

// The scheme writes its settings out again for its commands, secret included.
func TestSettingsSurviveAFile(t *testing.T) {
	want := fraud.Config{
		MailTo: []string{"team@example.org"}, Guessing: fraud.Rule{Threshold: 25, Window: 30 * time.Minute}, RecoveryBurst: fraud.Rule{Off: true},
		Webhook: fraud.Webhook{URL: "https://siem.example.org/", Secret: hookSecret},
	}
	text := []byte(`mail_to = ["team@example.org"]
		guessing = { threshold = 25, window = "30m" }
		recovery_burst = { off = true }
		webhook = { url = "https://siem.example.org/", secret = "` + hookSecret + `" }`)
	for range 2 {
		var got fraud.Config
		path := filepath.Join(t.TempDir(), "fraud.toml")
		expect(t, "load", errors.Join(os.WriteFile(path, text, 0o600), config.Load(path, &got)), nil)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%s\nreads as %+v", text, got)
		}
		text = must(config.Marshal(got))
	}
}
