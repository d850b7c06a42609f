package sandbox

import "github.com/sluier-eid/sluier/polymorph"

const (
	usualPassword = "Sluier-2026!"
	usualPIN      = "13579"
	usualPostcode = "9999 ZZ"
)

// A Citizen is a fictional person, whose secrets are no secret.
type Citizen struct {
	BSN      polymorph.BSN `json:"bsn" koanf:"bsn"`
	Name     string        `json:"name" koanf:"name"`
	Username string        `json:"username" koanf:"username"`
	Password string        `json:"password" koanf:"password"`
	PIN      string        `json:"pin" koanf:"pin"`

	// What an application for an account asks. They all live in one street.
	Born        string `json:"born" koanf:"born"`
	Postcode    string `json:"postcode" koanf:"postcode"`
	HouseNumber int    `json:"house_number" koanf:"house_number"`
}

// Citizens live in every sandbox. Their numbers are from the range that Dutch
// test environments use.
var Citizens = []Citizen{
	citizen("999990019", "Anna Voorbeeld", "anna.test", "1985-03-14", 1),
	citizen("999990020", "Bram Proefpersoon", "bram.test", "1992-07-01", 2),
	citizen("999990032", "Chloé Fictief", "chloe.test", "1978-11-23", 3),
	citizen("999990044", "Daan van Verzinsel", "daan.test", "1960-01-31", 4),
	citizen("999990056", "Esra Denkbeeld", "esra.test", "2001-05-05", 5),
	citizen("999990068", "Finn Testgeval", "finn.test", "1999-12-09", 6),
	citizen("999990081", "Gülsen Oefening", "gulsen.test", "1970-00-00", 7),
	citizen("999990093", "Hugo de Nepper", "hugo.test", "1948-09-17", 8),
	citizen("999990111", "Iris Bedacht", "iris.test", "2004-02-29", 9),
	citizen("999990123", "Jamal Schijnburger", "jamal.test", "1988-06-00", 10),
	citizen("999990135", "Kim 't Sjabloon", "kim.test", "1995-10-10", 11),
	citizen("999990147", "Lotte Model", "lotte.test", "1954-04-27", 12),
}

func citizen(digits, name, username, born string, houseNumber int) Citizen {
	bsn, err := polymorph.ParseBSN(digits)
	if err != nil {
		panic(err)
	}
	return Citizen{
		BSN: bsn, Name: name, Username: username, Password: usualPassword, PIN: usualPIN,
		Born: born, Postcode: usualPostcode, HouseNumber: houseNumber,
	}
}
