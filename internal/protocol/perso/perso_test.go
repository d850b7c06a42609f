package perso_test

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestDescribe(t *testing.T) {
	const kind = pca.IdentityCard
	s := cardtest.New(t)
	first := s.Describe(kind)
	for complaint, spoil := range map[string]func(*perso.Order){
		"":              func(*perso.Order) {},
		"PIN":           func(o *perso.Order) { o.PIN = "123 45" },
		"CAN":           func(o *perso.Order) { o.CAN = "" },
		"PUK":           func(o *perso.Order) { o.PUK = "1234" },
		"PIP":           func(o *perso.Order) { o.PIP = polymorph.PIP{} },
		"is not a CVCA": func(o *perso.Order) { o.CVCA = s.CVCA.DV.Certificate },
		"the batch is":  func(o *perso.Order) { o.Document = cardtest.Document(pca.Licence) },
		"YYMMDD":        func(o *perso.Order) { o.Document.Birth = "1965-03-10" },
	} {
		order := perso.Order{PIP: first.PIP, Document: cardtest.Document(kind), PIN: "12345", CAN: "123456", PUK: "12345678", CVCA: s.CVCA.CVCA.Certificate, Date: s.Now, Count: 1}
		spoil(&order)
		d, err := first.Batch.Describe(rand.Reader, s.Signers[kind], order)
		if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
			t.Errorf("want a complaint about %q, got %v", complaint, err)
		}
		if err == nil && (d.OwnPIN || d.Sequence != "37030112000002") {
			t.Errorf("a second card has sequence number %s, and an own PIN: %t", d.Sequence, d.OwnPIN)
		}
	}
}
