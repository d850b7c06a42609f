package courier

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
)

var sms = api.SMS{ID: "1", To: "+31600000001", Text: "Code \"123-456\" & to={to}\nvoor Chloé\\"}

func TestSMSInEachFormat(t *testing.T) {
	bodies, keys := make(chan []byte, 2), make(chan string, 2)
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Key secret" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		bodies <- must(io.ReadAll(r.Body))
		keys <- r.Header.Get("Idempotency-Key")
	}))
	defer gateway.Close()
	for _, config := range []SMSConfig{{Body: `{"message":{"to":[{digits}],"text":"{text}"}}`}, {Encoding: "form"}} {
		config.URL, config.Headers = gateway.URL, map[string]string{"Authorization": "Key secret"}
		if err := must(New(Config{SMS: config})).SendSMS(t.Context(), sms); err != nil {
			t.Fatal(err)
		}
	}
	var got struct {
		Message struct {
			To   []int64
			Text string
		}
	}
	if err := json.Unmarshal(<-bodies, &got); err != nil || got.Message.To[0] != 31600000001 || got.Message.Text != sms.Text {
		t.Errorf("JSON: %+v, %v", got, err)
	}
	if form := must(url.ParseQuery(string(<-bodies))); len(form) != 2 || form.Get("to") != sms.To || form.Get("text") != sms.Text {
		t.Errorf("form: %v", form)
	}
	if first, again := <-keys, <-keys; first == "" || first != again {
		t.Errorf("a retry has key %q after %q", again, first)
	}
}

func TestSMSRefusals(t *testing.T) {
	for status, permanent := range map[int]bool{400: true, 422: true, 307: false, 401: false, 404: false, 429: false, 503: false} {
		gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/elsewhere" {
				w.Header().Set("Location", "/elsewhere")
				http.Error(w, "no such number: "+sms.To, status)
			}
		}))
		c := must(New(Config{SMS: SMSConfig{URL: gateway.URL + "/?key=secret"}}))
		err := c.SendSMS(t.Context(), sms)
		if err == nil || errors.Is(err, outbox.ErrUndeliverable) != permanent || strings.Contains(err.Error(), sms.To[3:]) {
			t.Errorf("%d: %v", status, err)
		}
		gateway.Close()
		if err := c.SendSMS(t.Context(), sms); err == nil || errors.Is(err, outbox.ErrUndeliverable) || strings.Contains(err.Error(), "secret") {
			t.Errorf("gateway down: %v", err)
		}
		if err := c.SendSMS(t.Context(), api.SMS{To: "0600000001", Text: "a"}); !errors.Is(err, outbox.ErrUndeliverable) {
			t.Errorf("a national number: %v", err)
		}
	}
}

func TestWithoutSettingsMessagesWait(t *testing.T) {
	c := must(New(Config{}))
	for _, err := range []error{c.SendSMS(t.Context(), sms), c.SendMail(t.Context(), api.Mail{To: "a@sandbox.example"})} {
		if !strings.Contains(fmt.Sprint(err), "is set") || errors.Is(err, outbox.ErrUndeliverable) {
			t.Error(err)
		}
	}
}

func TestBadSettings(t *testing.T) {
	const local = "http://127.0.0.1"
	for want, config := range map[string]Config{
		"set from":     {Mail: MailConfig{Host: "127.0.0.1", Password: "secret"}},
		"set host":     {Mail: MailConfig{From: sender, Host: "127.0.0.1:25"}},
		"port":         {Mail: MailConfig{From: sender, Host: "127.0.0.1", Port: 70000}},
		"ca_file":      {Mail: MailConfig{From: sender, Host: "127.0.0.1", CAFile: "sms.go"}},
		"https":        {SMS: SMSConfig{URL: "http://sms.example/secret"}},
		"json or form": {SMS: SMSConfig{URL: local, Encoding: "xml"}},
		"needs {text}": {SMS: SMSConfig{URL: local, Body: `{"to":"{to}"}`}},
		"their quotes": {SMS: SMSConfig{URL: local, Body: `{"to":"{to}","text":{text}}`}},
		"line break":   {SMS: SMSConfig{URL: local, Headers: map[string]string{"Key": "secret\n"}}},
	} {
		_, err := New(config)
		if text := fmt.Sprintf("%v %+v", err, config); !strings.Contains(text, want) || strings.Contains(text, "secret") {
			t.Errorf("want %q: %s", want, text)
		}
	}
}
