package office_test

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

var letters = map[access.Role]string{
	access.Helpdesk: "H", access.ServiceDesk: "S", access.IssuerDesk: "I", access.ProviderAdmin: "D",
	access.FraudTeam: "F", access.PrivacyOfficer: "P", access.CISO: "C", access.StaffAdmin: "A",
}

// admitted is written from the roles' jobs, and not from their rights.
var admitted = map[string][]string{
	"HSIDFPCA": {"GET /{$}", "POST /logout"},
	"SIDPCA":   {"GET /changes", "GET /changes/{id}", "POST /changes/{id}", "POST /changes/{id}/collect"},
	"HSP":      {"GET /requests", "GET /requests/{id}"},
	"HS":       {"POST /requests"},
	"S": {
		"GET /citizens", "POST /citizens", "POST /citizens/card", "POST /citizens/account", "POST /citizens/account/delete",
		"POST /requests/{id}/extract", "POST /requests/{id}/extend", "POST /requests/{id}/close",
	},
	"I": {"GET /cards", "POST /cards", "GET /cards/new", "POST /cards/new", "POST /cards/make", "POST /cards/change"},
	"F": {
		"GET /alerts", "POST /alerts/{id}", "GET /cases", "GET /cases/new", "POST /cases/new", "GET /cases/{id}", "POST /cases/{id}",
		"POST /cases/{id}/requests", "POST /cases/{id}/requests/{request}", "POST /cases/{id}/requests/{request}/reveal",
	},
	"PC": {
		"GET /audit", "POST /audit", "POST /audit/export", "GET /audit/record", "POST /audit/record", "GET /audit/review", "POST /audit/review",
		"GET /retention", "GET /quality",
	},
	"D": {
		"GET /providers", "GET /providers/new", "POST /providers/new", "GET /providers/one", "POST /providers/one",
		"GET /keys", "GET /keys/{oin}", "POST /keys/{oin}",
		"GET /schools/suppliers", "POST /schools/suppliers", "GET /schools/suppliers/{oin}", "GET /schools/concepts", "POST /schools/concepts",
	},
	"SD":  {"GET /schools", "POST /schools", "GET /schools/limits", "POST /schools/limits"},
	"PCA": {"GET /staff", "GET /staff/{id}", "GET /matrix", "GET /trail"},
	"A":   {"GET /staff/new", "POST /staff/new", "GET /staff/transfer", "POST /staff/transfer", "POST /staff/{id}", "POST /staff/{id}/remove"},
}

func admits(r console.Route) string {
	for roles, routes := range admitted {
		if slices.Contains(routes, r.Method+" "+r.Path) {
			return roles
		}
	}
	return ""
}

var wildcards = strings.NewReplacer("{$}", "", "{id}", "x", "{oin}", "x", "{request}", "x")

// try asks for a route with an empty form.
func try(v *sandboxtest.Visitor, s *sandboxtest.Sandbox, r console.Route, token url.Values) {
	if address := s.URL + "/office" + wildcards.Replace(r.Path); r.Method == http.MethodPost {
		v.Post(address, token)
	} else {
		v.Go(address)
	}
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	s := sandboxtest.New(t)
	routes := s.Office.Routes()
	if listed := len(slices.Concat(slices.Collect(maps.Values(admitted))...)); listed != len(routes) {
		t.Errorf("the table has %d routes, and the office %d", listed, len(routes))
	}
	for _, role := range access.Roles() {
		t.Run(string(role), func(t *testing.T) {
			c, refusals := logIn(t, s, role, 0), 0
			token := c.Forms()[0].Hidden
			for _, r := range routes {
				try(c.Visitor, s, r, token)
				switch allowed := strings.Contains(admits(r), letters[role]); {
				case allowed == (c.Status == http.StatusForbidden), c.Status >= 500, admits(r) == "":
					t.Errorf("%s %s: status %d, and is for %q", r.Method, r.Path, c.Status, admits(r))
				case (c.URL.Path == "/office/login") != (r.Path == "/logout"):
					t.Errorf("%s %s ends at %s", r.Method, r.Path, c.URL.Path)
				case !allowed:
					refusals++
				case r.Path == "/logout":
					c.submit("certificate", string(c.Certificate.Fingerprint))
				}
			}
			got := logged(t, s, api.AuditFilter{Actor: string(c.ID), Kind: api.KindIncident})
			if got = slices.DeleteFunc(got, func(r api.AuditRecord) bool { return r.Application != "office" }); len(got) != refusals {
				t.Errorf("%d refusals, and %d incidents in the log", refusals, len(got))
			}
		})
	}
	t.Run("nobody", func(t *testing.T) {
		v := sandboxtest.NewVisitor(t)
		token := v.Go(s.URL + "/office/login").Forms()[0].Hidden
		for _, r := range routes {
			if try(v, s, r, token); v.URL.Path != "/office/login" {
				t.Errorf("%s %s: status %d at %s", r.Method, r.Path, v.Status, v.URL.Path)
			}
		}
	})
	t.Run("a form from elsewhere", func(t *testing.T) {
		c := logIn(t, s, access.ServiceDesk, 0)
		if c.Post(c.root+"/citizens", url.Values{"bsn": {"999990019"}}); c.Status != http.StatusForbidden {
			t.Errorf("status %d", c.Status)
		}
	})
}
