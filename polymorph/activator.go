package polymorph

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// An Activator turns an identity into signed polymorphic or direct values. It
// is safe for concurrent use.
type Activator struct {
	redacted
	keys    *ActivationKeys
	secrets *ActivationSecrets
}

// NewActivator joins the authority's keys with the service's own secrets.
func NewActivator(keys *ActivationKeys, secrets *ActivationSecrets) (*Activator, error) {
	if keys == nil || keys.y == nil || secrets == nil || secrets.u.IsZero() {
		return nil, errNoKeys
	}
	return &Activator{keys: keys, secrets: secrets}, nil
}

// SchemeKeys returns the Y, Z and U that go with what a makes.
func (a *Activator) SchemeKeys() *SchemeKeys {
	set := a.keys.schemeKeySet
	return &SchemeKeys{keys: []*Key{schemeKey(KeyY, set, a.keys.y), schemeKey(KeyZ, set, a.keys.z), a.secrets.PublicKey(set)}}
}

// An Activation asks for a person's PI, PP or PIP.
type Activation struct {
	Kind     Kind
	Identity Identity
	// Recipient is the authentication provider. Only its transformer can use
	// the result.
	Recipient Party
	Form      Form
	// Verifiable adds to a PIP the proof that a [CardIssuer] checks.
	Verifiable bool
}

var errEmptyIdentity = errors.New("the identity is empty")

// Activate makes a signed PI, PP or PIP.
func (a *Activator) Activate(rand io.Reader, order Activation, audit Audit) (*Message, error) {
	switch {
	case !layouts[order.Kind].polymorphic:
		return nil, fmt.Errorf("activation gives a PI, PP or PIP, not a %s", order.Kind)
	case order.Verifiable && order.Kind != KindPIP:
		return nil, errors.New("only a PIP can be verifiable")
	case order.Identity.IsZero():
		return nil, errEmptyIdentity
	}
	if err := order.Recipient.check(); err != nil {
		return nil, err
	}
	t, err := randomScalar(rand)
	if err != nil {
		return nil, err
	}
	adherence := a.keys.adherence.forParty("AA", order.Recipient, a.keys.schemeKeySet)
	inverse := adherence.Invert()

	m := &Message{Header: Header{Kind: order.Kind, Recipient: order.Recipient}, Form: order.Form}
	var (
		embedded point
		messages []point
		keys     []*base
	)
	if order.Kind != KindPP {
		if embedded, err = embed(rand, order.Identity); err != nil {
			return nil, err
		}
		messages, keys = append(messages, embedded.Mul(inverse)), append(keys, a.keys.y)
	}
	if order.Kind != KindPI {
		m.Type = order.Identity.kind
		messages, keys = append(messages, a.secrets.basePseudonym(order.Identity, inverse)), append(keys, a.keys.z)
	}
	m.ciphertext = encrypt(t, messages, keys)
	if err := a.sign(rand, m, audit); err != nil {
		return nil, err
	}
	if order.Verifiable {
		if err := m.addProof(rand, embedded, a.keys.y.Mul(adherence), inverse, t); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// A DirectOrder asks for a person's DEI or DEP.
type DirectOrder struct {
	Kind     Kind
	Identity Identity
	// Keys decide the recipient and, for a DEP, the diversifier.
	Keys *DirectKeys
	// AuthorizedParty is who may present the result. A DEI must name one.
	AuthorizedParty OIN
	Form            Form
	Extra           []Extra
}

// Direct makes a signed DEI or DEP, which needs no transformer. The caller
// decides whether the recipient may know the identity.
func (a *Activator) Direct(rand io.Reader, order DirectOrder, audit Audit) (*Message, error) {
	k := order.Keys
	switch {
	case order.Kind != KindDEI && order.Kind != KindDEP:
		return nil, fmt.Errorf("a direct value is a DEI or DEP, not a %s", order.Kind)
	case order.Kind == KindDEI && order.AuthorizedParty.IsZero():
		return nil, errors.New("a DEI must name the party that may present it")
	case order.Identity.IsZero():
		return nil, errEmptyIdentity
	case k == nil || k.pseudonym == nil || k.schemeKeySet != a.keys.schemeKeySet:
		return nil, fmt.Errorf("%w: the direct keys of scheme key set %d", ErrNoKey, a.keys.schemeKeySet)
	}
	t, err := randomScalar(rand)
	if err != nil {
		return nil, err
	}
	m := &Message{
		Header: Header{Kind: order.Kind, Recipient: k.recipient, AuthorizedParty: order.AuthorizedParty},
		Form:   order.Form,
		Extra:  slices.Clone(order.Extra),
	}
	if order.Kind == KindDEP {
		m.Type, m.Diversifier = order.Identity.kind, k.diversifier
		m.ciphertext = encrypt(t, []point{a.secrets.basePseudonym(order.Identity, k.transmission)}, []*base{k.pseudonym})
	} else {
		embedded, err := embed(rand, order.Identity)
		if err != nil {
			return nil, err
		}
		m.ciphertext = encrypt(t, []point{embedded}, []*base{k.identity})
	}
	if err := a.sign(rand, m, audit); err != nil {
		return nil, err
	}
	return m, nil
}

func (a *Activator) sign(rand io.Reader, m *Message, audit Audit) (err error) {
	m.SchemeKeySet, m.Creator, m.SigningKey = a.keys.schemeKeySet, a.keys.creator, a.secrets.version
	if m.Audit, err = a.keys.audit.seal(audit); err != nil {
		return err
	}
	return m.seal(audit.Time, func(_ oid, tbs []byte) (signature, error) {
		return signActivated(rand, tbs, a.secrets.u)
	})
}
