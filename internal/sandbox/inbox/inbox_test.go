package inbox_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

var chloe, daan = sandbox.Citizens[2], sandbox.Citizens[3]

// filled gives Chloé a letter, a mail and an SMS, and then Daan an SMS twice.
func filled(t *testing.T) *sandboxtest.Sandbox {
	s, ctx := sandboxtest.New(t), t.Context()
	for _, err := range []error{
		s.Registry.SendLetter(ctx, api.Letter{
			ID: "1", To: api.Person{BSN: chloe.BSN}, Language: pages.Dutch, Subject: "Uw activeringscode",
			Paragraphs: []string{"Met deze code activeert u uw account.", "De code is 21 dagen geldig."},
			Codes:      []api.LetterCode{{Label: "Activeringscode", Value: "AB2C3D4F5"}},
		}),
		s.Courier.SendMail(ctx, api.Mail{ID: "1", To: chloe.Email(), Subject: "Bevestig <b>uw adres</b>", Text: "Beste lezer,\n\nUw code is EBCDF2345."}),
		s.Courier.SendSMS(ctx, api.SMS{ID: "1", To: chloe.Phone(), Text: "Uw code is 123-456."}),
		s.Courier.SendSMS(ctx, api.SMS{ID: "2", To: daan.Phone(), Text: "Uw code is 654-321."}),
		s.Courier.SendSMS(ctx, api.SMS{ID: "2", To: daan.Phone(), Text: "Uw code is 654-321."}),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func call(t *testing.T, method, url string) (int, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Close = true
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	if err != nil {
		t.Fatal(err)
	}
	return answer.StatusCode, string(body)
}

func list(t *testing.T, s *sandboxtest.Sandbox, query string) []inbox.Item {
	t.Helper()
	_, body := call(t, http.MethodGet, s.URL+"/sandbox/inbox/v1/items?"+query)
	var got struct{ Items []inbox.Item }
	if err := json.Unmarshal([]byte(body), &got); err != nil || got.Items == nil {
		t.Fatal(body, err)
	}
	return got.Items
}

func TestListingAfterARestartAndAfterSixWeeks(t *testing.T) {
	s := filled(t)
	s.Restart()
	letter := list(t, s, "kind=letter&to="+chloe.BSN.Digits())[0]
	for query, want := range map[string]string{
		"limit=4":                       "654-321 123-456 EBCDF2345 AB2C3D4F5 ",
		"to=" + chloe.Username:          "123-456 EBCDF2345 AB2C3D4F5 ",
		"to=" + daan.Phone():            "654-321 ",
		"to=CHLOE.test@sandbox.example": "EBCDF2345 ",
		"to=nobody":                     "",
		fmt.Sprint("after=", letter.ID): "654-321 123-456 EBCDF2345 ",
	} {
		got := ""
		for _, item := range list(t, s, query) {
			if item.ID >= letter.ID { // the sandbox sends letters of its own at the start
				got += item.Code + " "
			}
		}
		if got != want {
			t.Errorf("%s: %s", query, got)
		}
	}
	if _, file := call(t, http.MethodGet, s.URL+letter.PDF); !strings.HasPrefix(file, "%PDF-") {
		t.Errorf("the letter is %.40q", file)
	}
	s.Advance(42 * 24 * time.Hour)
	if status, _ := call(t, http.MethodGet, s.URL+letter.PDF); status != http.StatusNotFound || len(list(t, s, "to="+chloe.BSN.Digits())) != 0 {
		t.Errorf("after six weeks the letter has status %d", status)
	}
}

func TestTakeGivesTheNewestOnce(t *testing.T) {
	s := filled(t)
	take := s.URL + "/sandbox/inbox/v1/take?to=" + chloe.BSN.Digits()
	if _, body := call(t, http.MethodPost, take); !strings.Contains(body, `"code":"123-456"`) {
		t.Error(body)
	}
	if status, body := call(t, http.MethodPost, take+"&wait=0"); status != http.StatusNotFound {
		t.Error(body)
	}
	sent := make(chan error)
	go func() { sent <- s.Courier.SendSMS(t.Context(), api.SMS{ID: "3", To: chloe.Phone(), Text: "777-888"}) }()
	if got, err := s.SMS(chloe.Phone()), <-sent; got.Code != "777-888" || err != nil {
		t.Error(got, err)
	}
}

func TestTheOldestMakeWay(t *testing.T) {
	s := filled(t)
	var senders sync.WaitGroup
	for range 1000 {
		senders.Go(func() {
			if err := s.Courier.SendSMS(t.Context(), api.SMS{To: "+31600000099", Text: "a"}); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	if kept, old := list(t, s, "limit=1000"), list(t, s, "to="+chloe.BSN.Digits()); len(kept) != 1000 || len(old) != 0 {
		t.Errorf("%d kept, %d old", len(kept), len(old))
	}
}

func TestInboxInChromium(t *testing.T) {
	s := filled(t)
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) {
			b := chromium.Open(t, setup)
			b.Go(s.URL + "/sandbox/inbox")
			if got := b.Text("article"); !strings.Contains(got, daan.Name) {
				t.Errorf("the newest is %q", got)
			}
			b.TabTo("#to")
			b.Press("Chl\t\t\r")
			if got := b.Text("main"); strings.Contains(got, "654-321") || !strings.Contains(got, "AB2C3D4F5") || !strings.Contains(got, "<b>uw adres</b>") {
				t.Errorf("Chloé's inbox is %q", got)
			}
		})
	}
}
