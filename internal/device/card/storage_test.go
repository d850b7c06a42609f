package card_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

func create(t testing.TB, s *cardtest.Scheme) string {
	path := filepath.Join(t.TempDir(), "cards", "test.card")
	cardtest.Expect(t, card.Create(path, s.Describe(pca.IdentityCard)), "")
	return path
}

// use opens the file for one operation, as a command does.
func use(path string, operation func(eidclient.Client) error) error {
	chip, err := card.Open(path, rand.Reader)
	if err != nil {
		return err
	}
	defer chip.Close()
	return operation(eidclient.Client{Card: chip})
}

func logIn(t *testing.T, s *cardtest.Scheme, path string, pin pca.PIN) error {
	return use(path, func(c eidclient.Client) error { return c.Login(t.Context(), s.Terminal.Begin(cvc.PIP), pin) })
}

func TestTheFileRemembers(t *testing.T) {
	s := cardtest.New(t)
	path, oldCredentials := create(t, s), s.Terminal.Issuers[pca.IdentityCard].Credentials
	cardtest.Expect(t, use(path, func(c eidclient.Client) error { return c.ChangePIN(t.Context(), cardtest.PIN, "54321") }), "")

	start := s.Now
	s.Now = start.AddDate(4, 0, 0)
	s.Publish(must(s.CVCA.IssueCredential(rand.Reader, cvc.PIP, s.Now)))
	cardtest.Expect(t, logIn(t, s, path, "54321"), "")
	s.Now = start
	s.Publish(oldCredentials...)
	cardtest.Expect(t, logIn(t, s, path, "54321"), pca.TerminalRefused)

	for _, want := range []pca.Reason{pca.WrongPIN, pca.WrongPIN, pca.WrongPIN, pca.PINSuspended} {
		cardtest.Expect(t, logIn(t, s, path, cardtest.PIN), want)
	}
	if info := must(os.Stat(path)); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the file's mode is %v", info.Mode())
	}
	if err := card.Create(path, s.Describe(pca.Licence)); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating it again: %v", err)
	}
}

func TestParallelGuessesGetNoMoreTries(t *testing.T) {
	s := cardtest.New(t)
	path := create(t, s)
	var tested atomic.Int32
	var guessers sync.WaitGroup
	for i := range 100 {
		guessers.Go(func() {
			guess := func(c eidclient.Client) error {
				c.Trace = func(e eidclient.Exchange) {
					if e.Label == "PACE: compare tokens" {
						tested.Add(1)
					}
				}
				return c.ChangePIN(t.Context(), pca.PIN(fmt.Sprintf("%05d", i)), "54321")
			}
			_ = use(path, guess)
		})
	}
	guessers.Wait()
	cardtest.Expect(t, use(path, func(c eidclient.Client) error {
		state, err := c.State(t.Context())
		if n := int(tested.Load()); n == 0 || state.PINTries != pca.PINTries-n || state.PINTries < pca.Suspended {
			t.Errorf("%d guesses were tested and %d tries are left", n, state.PINTries)
		}
		return err
	}), "")
}

func TestNoGuessIsTestedWithoutAStoredCounter(t *testing.T) {
	s := cardtest.New(t)
	path := create(t, s)
	r := newReader(t, s, s.Describe(pca.IdentityCard))
	r.card = must(card.Open(path, rand.Reader))
	defer r.card.Close()
	// A folder that is in the file's place cannot be replaced, even by root.
	cardtest.Expect(t, errors.Join(os.Remove(path), os.MkdirAll(filepath.Join(path, "x"), 0o700)), "")
	if right, wrong := withPIN(r), r.pace(wrongPIN); right != apdu.MemoryFailure || wrong != right {
		t.Errorf("the right PIN gives %v and a wrong one %v", right, wrong)
	}
}

func TestASecondProcessIsLockedOut(t *testing.T) {
	const variable = "SLUIER_TEST_CARD"
	if path := os.Getenv(variable); path != "" {
		_, err := card.Open(path, rand.Reader)
		fmt.Printf("[%s]", pca.ReasonOf(err))
		return
	}
	s := cardtest.New(t)
	path := create(t, s)
	alias := filepath.Join(t.TempDir(), "alias")
	if os.Symlink(path, alias) != nil {
		alias = path
	}
	other := func(want string) {
		command := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		command.Env = append(os.Environ(), variable+"="+alias)
		if output := must(command.Output()); !bytes.HasPrefix(output, []byte(want)) {
			t.Errorf("the other process said %s", output)
		}
	}
	cardtest.Expect(t, use(path, func(c eidclient.Client) error {
		// Saving replaces the file, and the lock must hold across that.
		defer other("[card-busy]")
		return c.ChangePIN(t.Context(), cardtest.PIN, "54321")
	}), "")
	other("[]")
}

func TestFilesAsTheyArrive(t *testing.T) {
	path := create(t, cardtest.New(t))
	clean := string(must(os.ReadFile(path)))
	for name, c := range map[string]struct{ content, complaint string }{
		"BOM and CRLF":      {"\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"), ""},
		"UTF-16":            {"\xFF\xFE" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00", ""},
		"a later version":   {`{"format":"sluier-card","version":2,"content":[]}`, "update Sluier"},
		"another JSON file": {`{"url":"x"}`, "not a software card"},
		"cut short":         {clean[:len(clean)/2], "damaged"},
		"empty":             {"", "not a software card"},
		"a numeric PIN":     {strings.Replace(clean, `"13579"`, "13579", 1), "content.pin"},
		"a comment":         {strings.Replace(clean, "\n", "\n# mine\n", 1), "line 2 is not JSON"},
		"too many tries":    {strings.Replace(clean, `"pin_tries": 5`, `"pin_tries": 6`, 1), "out of range"},
		"too large":         {clean + strings.Repeat(" ", 1<<20), "too large"},
	} {
		cardtest.Expect(t, os.WriteFile(path, []byte(c.content), 0o600), "")
		err := use(path, func(eidclient.Client) error { return nil })
		if (err == nil) != (c.complaint == "") || err != nil && (!strings.Contains(err.Error(), c.complaint) || strings.Contains(err.Error(), `"13579"`)) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, missing := range []string{path + ".none", filepath.Dir(path)} {
		_, err := card.Open(missing, rand.Reader)
		cardtest.Expect(t, err, pca.NoCard)
	}
}

func FuzzOpen(f *testing.F) {
	path := create(f, cardtest.New(f))
	f.Add(must(os.ReadFile(path)))
	f.Fuzz(func(t *testing.T, content []byte) {
		cardtest.Expect(t, os.WriteFile(path, content, 0o600), "")
		err := use(path, func(c eidclient.Client) error {
			_, err := c.State(t.Context())
			return err
		})
		if err != nil {
			cardtest.Expect(t, err, pca.UnsupportedCard)
		}
	})
}
