package office_test

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A clerk is one of the sandbox's staff at a browser.
type clerk struct {
	*sandboxtest.Visitor
	roster.Member
	t    *testing.T
	root string
}

// holder returns the nth member with a role, counted from 0.
func holder(t *testing.T, s *sandboxtest.Sandbox, role access.Role, n int) roster.Member {
	t.Helper()
	staff, err := s.Office.Roster().Members(t.Context())
	check(t, err)
	return slices.DeleteFunc(staff, func(m roster.Member) bool { return !slices.Contains(m.Roles, role) })[n]
}

func logIn(t *testing.T, s *sandboxtest.Sandbox, role access.Role, n int) *clerk {
	t.Helper()
	c := &clerk{sandboxtest.NewVisitor(t), holder(t, s, role, n), t, s.URL + "/office"}
	c.Go(c.root+"/").Submit("certificate", string(c.Certificate.Fingerprint))
	return c.sees("member", c.Name)
}

func pair(t *testing.T, s *sandboxtest.Sandbox, role access.Role) (first, second *clerk) {
	return logIn(t, s, role, 0), logIn(t, s, role, 1)
}

func (c *clerk) open(path string) *clerk {
	c.t.Helper()
	c.Go(c.root + path)
	return c
}

func (c *clerk) submit(pairs ...string) *clerk {
	c.t.Helper()
	c.Submit(pairs...)
	return c
}

// post sends a form that no page need offer, with a valid token against forgery.
func (c *clerk) post(path string, pairs ...string) *clerk {
	c.t.Helper()
	fields := c.open("/").Forms()[0].Hidden
	for p := range slices.Chunk(pairs, 2) {
		fields.Add(p[0], p[1])
	}
	c.Post(c.root+path, fields)
	return c
}

func (c *clerk) path() string { return strings.TrimPrefix(c.URL.RequestURI(), "/office") }

func (c *clerk) sees(id, want string) *clerk {
	c.t.Helper()
	if got := c.Text(id); got == "" || !strings.Contains(got, want) {
		c.t.Fatalf("#%s on %s (status %d) is %q, want %q in it:\n%s", id, c.URL.Path, c.Status, got, want, c.Main())
	}
	return c
}

func (c *clerk) refused(reason refusal.Reason) *clerk {
	c.t.Helper()
	return c.sees("problem", reason.Error())
}

// approves approves the change that the author is looking at.
func (c *clerk) approves(author *clerk) *clerk {
	c.t.Helper()
	author.sees("state", "Awaits")
	return c.open(author.path()).submit("step", "approve")
}

// collects fetches what the change that the clerk was looking at delivers.
func (c *clerk) collects() *clerk {
	c.t.Helper()
	return c.open(c.path()).submit("step", "collect")
}

func (c *clerk) archive() map[string][]byte {
	c.t.Helper()
	r, err := zip.NewReader(bytes.NewReader(c.Body), int64(len(c.Body)))
	check(c.t, err)
	files := map[string][]byte{}
	for _, f := range r.File {
		files[f.Name], err = fs.ReadFile(r, f.Name)
		check(c.t, err)
	}
	return files
}

func logged(t *testing.T, s *sandboxtest.Sandbox, f api.AuditFilter) []api.AuditRecord {
	t.Helper()
	page, err := s.Audit.Search(t.Context(), api.AuditSearch{Reader: api.AuditUser{Actor: "test"}, Filter: f, Limit: 1000})
	check(t, err)
	return page.Records
}

// keptNowhere fails if a value is in the office's files, the audit log's, or the technical log.
func keptNowhere(t *testing.T, s *sandboxtest.Sandbox, values ...string) {
	t.Helper()
	places := map[string][]byte{"the technical log": s.Logged()}
	maps.Copy(places, s.Files("office"))
	maps.Copy(places, s.Files("audit"))
	for name, content := range places {
		for _, value := range values {
			if bytes.Contains(content, []byte(value)) {
				t.Errorf("%s holds %s", name, value)
			}
		}
	}
}

func credential(t *testing.T, s *sandboxtest.Sandbox, name string) pki.Credential {
	t.Helper()
	own, err := s.Authority.Issue(pki.Subject{Name: name, From: s.Now(), Lifetime: 100 * 24 * time.Hour})
	check(t, err)
	return own
}
