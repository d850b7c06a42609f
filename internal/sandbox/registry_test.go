package sandbox_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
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

func TestTheCourierDeliversToTheInbox(t *testing.T) {
	s, anna := sandboxtest.New(t), sandbox.Citizens[0]
	if err := s.Courier.SendMail(t.Context(), api.Mail{ID: "1", To: anna.Email(), Subject: "Code", Text: "Uw code is EBCDF2345."}); err != nil {
		t.Fatal(err)
	}
	if err := s.Courier.SendSMS(t.Context(), api.SMS{ID: "1", To: anna.Phone(), Text: "Uw code: 123-456"}); err != nil {
		t.Fatal(err)
	}
	s.Restart()
	if mail, sms := s.Mail(anna.Email()), s.SMS(anna.Phone()); mail.Code != "EBCDF2345" || sms.Code != "123-456" {
		t.Errorf("got %+v and %+v", mail, sms)
	}
}
