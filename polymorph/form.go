package polymorph

import "fmt"

// A Form is one generation of the signed wrapping around a value.
type Form uint8

const (
	// FormV2 adds the month of issue and extra elements. It is the default.
	FormV2 Form = iota
	// FormV1 exists for every kind but the DEI.
	FormV1
	// FormDeprecated is a VI or VP signed with EC-Schnorr, the only form that
	// Logius' decryptor of 2018 reads.
	FormDeprecated
)

// String returns "v2", "v1" or "deprecated".
func (f Form) String() string {
	if f > FormDeprecated {
		return fmt.Sprintf("Form(%d)", uint8(f))
	}
	return [...]string{"v2", "v1", "deprecated"}[f]
}

const (
	ecSchnorr oid = "\x04\x00\x7f\x00\x07\x01\x01\x04\x03\x03" // 0.4.0.127.0.7.1.1.4.3.3
	ecSDSA    oid = "\x04\x00\x7f\x00\x07\x01\x01\x04\x04\x03" // 0.4.0.127.0.7.1.1.4.4.3
	ecDSA     oid = "\x2a\x86\x48\xce\x3d\x04\x03\x03"         // 1.2.840.10045.4.3.3
)

type signedForm struct {
	kind      Kind
	form      Form
	oid       oid
	algorithm oid
}

var signedForms = []signedForm{
	{KindVI, FormV2, schemeOID(1, 2, 7, 2), ecSDSA},
	{KindVI, FormV1, schemeOID(1, 2, 7), ecSDSA},
	{KindVI, FormDeprecated, schemeOID(1, 2, 3), ecSchnorr},
	{KindVP, FormV2, schemeOID(1, 2, 8, 2), ecSDSA},
	{KindVP, FormV1, schemeOID(1, 2, 8), ecSDSA},
	{KindVP, FormDeprecated, schemeOID(1, 2, 4), ecSchnorr},
	{KindDEI, FormV2, schemeOID(1, 2, 10, 2), ecDSA},
	{KindDEP, FormV2, schemeOID(1, 2, 6, 2), ecDSA},
	{KindDEP, FormV1, schemeOID(1, 2, 6), ecDSA},
	{KindPI, FormV2, schemeOID(1, 1, 3, 2), ecDSA},
	{KindPI, FormV1, schemeOID(1, 1, 3), ecDSA},
	{KindPP, FormV2, schemeOID(1, 1, 4, 2), ecDSA},
	{KindPP, FormV1, schemeOID(1, 1, 4), ecDSA},
	{KindPIP, FormV2, schemeOID(1, 1, 6, 2), ecDSA},
	{KindPIP, FormV1, schemeOID(1, 1, 6), ecDSA},
}

var verifiableOIDs = map[Form]oid{FormV2: schemeOID(1, 1, 11, 2), FormV1: schemeOID(1, 1, 11)}

func findForm(kind Kind, form Form) (signedForm, error) {
	for _, f := range signedForms {
		if f.kind == kind && f.form == form {
			return f, nil
		}
	}
	return signedForm{}, fmt.Errorf("a %s has no %s form", kind, form)
}

func formOf(id oid) (signedForm, bool) {
	for _, f := range signedForms {
		if f.oid == id {
			return f, true
		}
	}
	return signedForm{}, false
}

// describe names what an OID stands for, to say that it is in the wrong place.
func describe(id oid) string {
	if f, ok := formOf(id); ok {
		return "a signed " + f.kind.String()
	}
	switch id {
	case verifiableOIDs[FormV1], verifiableOIDs[FormV2]:
		return "a verifiable PIP"
	case identityOID:
		return "a decrypted identity"
	case pseudonymOID:
		return "a decrypted pseudonym"
	case migrationOID:
		return "a migration pseudonym"
	}
	if kind := kindOfBody(id); kind != 0 {
		return "an unsigned " + kind.String()
	}
	return "an unknown structure"
}

func (r *reader) misplaced(id oid, want string) {
	r.fail("%w: found %s in place of %s", ErrOtherStructure, describe(id), want)
}
