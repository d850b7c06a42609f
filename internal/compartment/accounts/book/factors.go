package book

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const (
	tansOnList = 40
	tanDigits  = 6
	fewTANs    = 5
)

func (h Holder) with(kind api.Means) Holder {
	h.Means, h.Level = kind, assurance.Midden
	return h
}

// touch notes a use no more precisely than history does.
func (e *edit) touch(m *means) { m.used = e.now.Truncate(time.Minute) }

// SendSMS sends a login code, which takes the place of the last one.
func (b *Book) SendSMS(ctx context.Context, h Holder) error {
	return b.editFor(ctx, h, func(e *edit) error {
		m := e.active(api.MeansSMS)
		if m == nil {
			return refusal.NoSuchMeans
		}
		e.textCode(loginSlot(e.id), m.id, m.phone, "code.login")
		return nil
	})
}

// CheckSMS adds the SMS code to what a holder has shown.
//
// SMS codes and TANs share one count of wrong tries, which neither a new code
// nor a right password resets.
func (b *Book) CheckSMS(ctx context.Context, h Holder, c code.Code, visitor api.Visitor) (Holder, error) {
	g := b.loginGuess(h.Account, api.MeansSMS, b.factorCounter(h.Account), visitor)
	g.right = func() (bool, error) { return b.holds(ctx, loginSlot(h.Account), c) }
	if err := b.try(ctx, g); err != nil {
		return h, err
	}
	err := b.editFor(ctx, h, func(e *edit) error {
		m := e.byID(e.use(loginSlot(e.id), c))
		if m == nil {
			return refusal.WrongCode
		}
		e.touch(m)
		return nil
	})
	if err != nil {
		return h, err
	}
	return h.with(api.MeansSMS), nil
}

func (m means) tansLeft() int { return len(m.secret) / sha256.Size }
func (m means) nextTAN() int  { return tansOnList - m.tansLeft() + 1 }

func (b *Book) tanTag(id api.AccountID, number int, c code.Code) []byte {
	return b.tag("tan", string(id), strconv.Itoa(number), string(c))
}

// NewTANs returns the codes of a TAN list.
func NewTANs() []code.Code {
	list := make([]code.Code, tansOnList)
	for i := range list {
		list[i] = code.Digits(tanDigits)
	}
	return list
}

func (e *edit) addTANs(list []code.Code) (id string) {
	m := means{kind: api.MeansTAN}
	for i, c := range list {
		m.secret = append(m.secret, e.book.tanTag(e.id, i+1, c)...)
	}
	return e.add(m)
}

// CheckTAN adds the next code of the TAN list to what a holder has shown. The
// same number is asked until it is answered, so no one can shop for one they saw.
func (b *Book) CheckTAN(ctx context.Context, h Holder, c code.Code, visitor api.Visitor) (Holder, error) {
	opens := func(a *account) bool {
		m := a.active(api.MeansTAN)
		return m != nil && hmac.Equal(m.secret[:sha256.Size], b.tanTag(a.id, m.nextTAN(), c))
	}
	g := b.loginGuess(h.Account, api.MeansTAN, b.factorCounter(h.Account), visitor)
	g.right = func() (bool, error) {
		a, err := b.held(ctx, h)
		return err == nil && opens(a), err
	}
	if err := b.try(ctx, g); err != nil {
		return h, err
	}
	err := b.editFor(ctx, h, func(e *edit) error {
		if !opens(e.account) {
			return refusal.WrongCode
		}
		m := e.active(api.MeansTAN)
		m.secret = m.secret[sha256.Size:]
		e.touch(m)
		switch m.tansLeft() {
		case fewTANs:
			e.tell("tans-low")
		case 0:
			e.remove(*m, by(visitor))
		}
		return nil
	})
	if err != nil {
		return h, err
	}
	return h.with(api.MeansTAN), nil
}

// RememberDevice returns the cookie by which a browser counts as a second
// factor from now on. A device cannot vouch for the next one.
func (b *Book) RememberDevice(ctx context.Context, h Holder, label string, visitor api.Visitor) (token.Token, error) {
	cookie := token.New()
	return cookie, b.editFor(ctx, h, func(e *edit) error {
		if !h.TwoFactors() || h.Means == api.MeansDevice {
			return refusal.NeedsFactor
		}
		e.enable(e.addDevice(label, cookie), visitor)
		return nil
	})
}

func (e *edit) addDevice(label string, cookie token.Token) (id string) {
	return e.add(means{
		kind: api.MeansDevice, label: label, secret: e.book.tag("device", string(cookie)), until: e.now.Add(e.book.config.DeviceLifetime),
	})
}

// CheckDevice adds a remembered browser to what a holder has shown. With any
// other cookie the holder comes back as they were.
func (b *Book) CheckDevice(ctx context.Context, h Holder, cookie token.Token, visitor api.Visitor) (Holder, error) {
	known, tag := false, b.tag("device", string(cookie))
	err := b.editFor(ctx, h, func(e *edit) error {
		m := e.find(func(m means) bool {
			return m.kind == api.MeansDevice && e.now.Before(m.until) && hmac.Equal(m.secret, tag)
		})
		if known = m != nil; known {
			e.touch(m)
		}
		return nil
	})
	if err != nil || !known {
		return h, err
	}
	return h.with(api.MeansDevice), b.recordAttempt(ctx, h.Account, string(api.MeansDevice), visitor, "")
}

// enable activates a means, on record and with a notice.
func (e *edit) enable(id string, visitor api.Visitor) {
	if e.activate(id); e.err != nil {
		return
	}
	kind := e.byID(id).kind
	e.record(api.ActionUpdate, "added="+string(kind), by(visitor))
	e.notify(post.Notice{Text: "means-added", Means: kind})
}

// remove takes a means away, on record and with a notice.
func (e *edit) remove(m means, event api.AuditEvent) {
	e.drop(m.id)
	e.record(api.ActionUpdate, "removed="+string(m.kind), event)
	if m.active {
		e.notify(post.Notice{Text: "means-removed", Means: m.kind})
	}
}
