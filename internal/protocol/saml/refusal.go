package saml

import "fmt"

// A RefusalKind says how far a refused message got.
type RefusalKind int

const (
	// Unreadable is not the SAML message that was expected. Answer with an HTTP error.
	Unreadable RefusalKind = iota + 1
	// BadSignature was not provably sent by its issuer. Answer with an HTTP
	// error, and never redirect.
	BadSignature
	// Invalid is well signed but breaks a rule. Answer with a SAML status.
	Invalid
)

func (k RefusalKind) String() string {
	return map[RefusalKind]string{Unreadable: "unreadable", BadSignature: "bad signature", Invalid: "invalid"}[k]
}

// A Refusal is why a message was not accepted.
type Refusal struct {
	Kind RefusalKind
	// Cause says what is wrong and what to do. It quotes only short pieces of
	// the message, and never a subject. It is text: escape it in a page.
	Cause string

	// Reply and Status are set for Invalid only. Reply.RequestID is the ID of the
	// refused message, unless that was itself unusable. Reply.ACS is set for an
	// AuthnRequest, and is always a registered address.
	Reply  Reply
	Status Status
}

func (r *Refusal) Error() string { return r.Cause }

func refuse(kind RefusalKind, format string, args ...any) *Refusal {
	return &Refusal{Kind: kind, Cause: fmt.Sprintf(format, args...)}
}

// invalid refuses a well-signed message, and repeats the cause in the status.
func invalid(reply Reply, status Status, cause error) *Refusal {
	status.Message = cause.Error()
	return &Refusal{Kind: Invalid, Cause: cause.Error(), Reply: reply, Status: status}
}
