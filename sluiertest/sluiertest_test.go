package sluiertest_test

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/sluiertest"
)

func get(t *testing.T, client *http.Client, url string) string {
	t.Helper()
	response, err := client.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestASandboxLivesAsLongAsItsTest(t *testing.T) {
	var dir string
	t.Run("living", func(t *testing.T) {
		idp := sluiertest.Start(t)
		dir = idp.Dir
		if page := get(t, idp.Browser(sluiertest.Login{}), idp.URL+"/example/gemeente/login?level=hoog"); !strings.Contains(page, "999990019") {
			t.Errorf("the zero Login ends at %s", page)
		}

		app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _ = r.Header.Write(w) }))
		defer app.Close()
		if sent := get(t, idp.Browser(sluiertest.Login{}), app.URL); strings.Contains(sent, "999990019") {
			t.Errorf("the application saw %s", sent)
		}

		metadata := []byte("\ufeff" + `{"client_secret": "0123456789012345678901", "redirect_uris": ["https://app.test/"]}`)
		keys, err := idp.Register(sluiertest.Provider{Metadata: metadata, Identifier: "pseudonym"})
		if err == nil {
			_, err = polymorph.ParseKeyRing(keys)
		}
		if err != nil {
			t.Error(err)
		}
		if _, err := idp.Register(sluiertest.Provider{Metadata: metadata, Level: "high"}); err == nil || !strings.Contains(err.Error(), "hoog") {
			t.Errorf("an unknown level: %v", err)
		}
	})
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("its folder: %v", err)
	}
}
