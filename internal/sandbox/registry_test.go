package sandbox_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestEveryCitizenCanApplyAndGetsALetterByVI(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	keys, err := s.Activation.SchemeKeys(ctx)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range sandbox.Citizens {
		born, _ := person.ParseBirthDate(c.Born)
		postcode, _ := person.ParsePostcode(c.Postcode)
		admission, err := s.Registry.CheckApplicant(ctx, api.Applicant{BSN: c.BSN, Born: born, Postcode: postcode, HouseNumber: c.HouseNumber})
		if err != nil || admission.Verdict != api.ApplicantAdmitted {
			t.Fatalf("%s: %v, %v", c.Name, admission.Verdict, err)
		}
		pip, err := keys.VerifyPIP(admission.PIP)
		if err != nil {
			t.Fatal(err)
		}
		vi, err := s.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.RegistryParty.VI()}})
		if err != nil {
			t.Fatal(err)
		}
		err = s.Registry.SendLetter(ctx, api.Letter{
			ID: "one", To: api.Person{VI: vi[0]}, Language: pages.Dutch, Subject: "Uw code", Paragraphs: []string{"Hier is hij."},
			Codes: []api.LetterCode{{Label: "Code", Value: "ABCDFGHJK"}},
		})
		if err != nil {
			t.Fatal(err)
		}
		if letter := s.Letter(c.BSN); letter.Code != "ABCDFGHJK" || !slices.Contains(letter.Address, c.Name) {
			t.Errorf("%s got %+v", c.Name, letter)
		}
	}
	for name, content := range s.Files("registry") {
		if bytes.Contains(content, []byte("ABCDFGHJK")) {
			t.Errorf("%s holds a letter's code in the clear", name)
		}
	}
}

func TestADeathNoticeHoldsThePseudonymOfAccounts(t *testing.T) {
	s, ctx, c := sandboxtest.New(t), t.Context(), sandbox.Citizens[7]
	if _, err := s.Registry.Import(ctx, registry.Import{File: strings.NewReader("BSN;deceased\n" + c.BSN.Digits() + ";yes")}); err != nil {
		t.Fatal(err)
	}
	deaths, err := s.Registry.Deaths(ctx, api.DeathQuery{})
	if err != nil || len(deaths) != 1 {
		t.Fatal(len(deaths), err)
	}
	subject, err := api.OpenSubject(s.Ring("accounts"), deaths[0].Subject)
	if err != nil {
		t.Fatal(err)
	}
	var username string
	err = s.Home("accounts").Store().Row(ctx, "SELECT username FROM accounts WHERE pseudonym = $1", subject).Scan(&username)
	if username != c.Username {
		t.Errorf("the notice leads to %q: %v", username, err)
	}
}
