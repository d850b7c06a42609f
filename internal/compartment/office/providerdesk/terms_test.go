package providerdesk

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// A term that the form left out would be lost whenever a provider is replaced.
func TestTheFormHasEveryTerm(t *testing.T) {
	formOf := func(terms api.Terms) string {
		_, values := admission{Registration: api.Registration{Terms: terms}}.Form()
		return values.Encode()
	}
	full := reflect.ValueOf(api.Terms{
		OIN: polymorph.MustParseOIN("00000099000000001000"), Name: "Test", Identifier: api.LegacyBSN, Level: assurance.Hoog,
		Services: []api.Service{{UUID: "a"}}, RiskClass: api.RiskII, SSODomain: "d", SSOConfirm: true, Mandates: true, AllowSHA1: true, SubstantieelAsMidden: true,
	})
	for i := range full.NumField() {
		var one api.Terms
		reflect.ValueOf(&one).Elem().Field(i).Set(full.Field(i))
		if name := full.Type().Field(i).Name; name != "Also" && formOf(one) == formOf(api.Terms{}) { // only the portal has Also
			t.Errorf("the form lacks %s", name)
		}
	}
}

func FuzzServices(f *testing.F) {
	for _, seed := range []string{"a", "a=hoog", "a/II\nb=midden/0", "a=top", "a/IV"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		services, err := parseServices(typed)
		if err != nil || slices.ContainsFunc(services, func(s api.Service) bool { return s.UUID == "" }) {
			return
		}
		if again, err := parseServices(strings.Join(formatServices(services), "\n")); err != nil || !slices.Equal(again, services) {
			t.Errorf("%v became %v, %v", services, again, err)
		}
	})
}
