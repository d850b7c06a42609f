// Package post sends what accounts has to tell: mail, text messages and letters
// to citizens, and reports to inspection and the audit log.
//
// Everything is put in the transaction that caused it, and leaves after the
// commit. Each channel has its own queue, so a slow mail server delays no SMS code.
package post

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed texts
var files embed.FS

// Peers are the receivers.
type Peers struct {
	Courier     api.Courier
	Registry    api.Registry
	Inspection  api.Inspection
	Transformer api.Transformer
	Audit       api.Audit
}

// A Notice is one of the messages in the folder "texts", with what fills it in.
type Notice struct {
	Text     string
	Account  api.AccountID
	Language pages.Language
	Username string
	Means    api.Means
	Code     code.Code
	Until    time.Time // after which a notice with a code is not sent
}

// An Office holds the queues.
type Office struct {
	home  *home.Home
	peers Peers
	url   string
	texts *pages.Texts

	mails, sms, letters *outbox.Outbox[item]
	statuses            *outbox.Outbox[statusReport]
	events              *outbox.Outbox[api.AuditEvent]
}

type item struct {
	Notice
	ID  string
	To  string        `json:",omitempty"`
	PIP polymorph.PIP `json:",omitzero"` // for a letter
}

type statusReport struct {
	PIP   polymorph.PIP
	Means []api.MeansRecord
}

// Open returns the office of a scheme whose pages are at url.
func Open(h *home.Home, url string, peers Peers) (*Office, error) {
	o := &Office{home: h, peers: peers, url: url}
	var errs [6]error
	o.texts, errs[0] = pages.LoadTexts("texts", files)
	o.mails, errs[1] = outbox.New(h, "mail", o.deliverMail)
	o.sms, errs[2] = outbox.New(h, "sms", o.deliverSMS)
	o.letters, errs[3] = outbox.New(h, "letter", o.deliverLetter)
	o.statuses, errs[4] = outbox.New(h, "inspection", o.deliverStatus)
	o.events, errs[5] = outbox.New(h, "audit", peers.Audit.Record)
	return o, errors.Join(errs[:]...)
}

// Mail queues a mail.
func (o *Office) Mail(ctx context.Context, tx *store.Tx, to string, n Notice) error {
	id := rand.Text()
	return o.mails.Put(ctx, tx, id, item{Notice: n, ID: id, To: to}) // a lane each: a dead address holds up no other
}

// SMS queues a text message.
func (o *Office) SMS(ctx context.Context, tx *store.Tx, to string, n Notice) error {
	return o.sms.Put(ctx, tx, string(n.Account), item{Notice: n, ID: rand.Text(), To: to})
}

// Letter queues a letter to the person in the PIP, whose address only the registry knows.
func (o *Office) Letter(ctx context.Context, tx *store.Tx, pip polymorph.PIP, n Notice) error {
	return o.letters.Put(ctx, tx, string(n.Account), item{Notice: n, ID: rand.Text(), PIP: pip})
}

// Status queues the new statuses of an account's means for inspection.
func (o *Office) Status(ctx context.Context, tx *store.Tx, id api.AccountID, pip polymorph.PIP, means []api.MeansRecord) error {
	return o.statuses.Put(ctx, tx, string(id), statusReport{pip, means})
}

// Audit queues an event, so that no change can go without its record.
func (o *Office) Audit(ctx context.Context, tx *store.Tx, id api.AccountID, event api.AuditEvent) error {
	event.ID, event.Time, event.Application = rand.Text(), o.home.Now(), o.home.Name
	return o.events.Put(ctx, tx, string(id), event)
}

// Wake has what was committed leave now.
func (o *Office) Wake() {
	o.sms.Wake()
	o.mails.Wake()
	o.letters.Wake()
	o.statuses.Wake()
	o.events.Wake()
}

// write returns the texts with these keys, filled in from the notice.
func (o *Office) write(n Notice, keys ...string) ([]string, error) {
	if n.Code != "" && !o.home.Now().Before(n.Until) {
		return nil, fmt.Errorf("%w: the code in a notice %q has expired", outbox.ErrUndeliverable, n.Text)
	}
	var means string
	var err error
	if n.Means != "" {
		if means, err = o.texts.Get(n.Language, "means."+string(n.Means)); err != nil {
			return nil, err
		}
	}
	written := make([]string, len(keys))
	for i, key := range keys {
		written[i], err = o.texts.Get(n.Language, key, "URL", o.url, "Account", n.Account.Actor(), "Username", n.Username,
			"Means", means, "Code", n.Code.Written(), "Day", n.Language.Date(n.Until), "Moment", n.Language.Moment(n.Until))
		if err != nil {
			return nil, err
		}
	}
	return written, nil
}

func (o *Office) deliverMail(ctx context.Context, m item) error {
	t, err := o.write(m.Notice, m.Text+".subject", m.Text+".text", "mail.footer")
	if err != nil {
		return err
	}
	return final(o.peers.Courier.SendMail(ctx, api.Mail{ID: m.ID, To: m.To, Subject: t[0], Text: t[1] + "\n\n" + t[2] + "\n"}))
}

func (o *Office) deliverSMS(ctx context.Context, m item) error {
	t, err := o.write(m.Notice, m.Text+".text")
	if err != nil {
		return err
	}
	return final(o.peers.Courier.SendSMS(ctx, api.SMS{ID: m.ID, To: m.To, Text: "Sluier: " + t[0]}))
}

func (o *Office) deliverLetter(ctx context.Context, m item) error {
	t, err := o.write(m.Notice, m.Text+".subject", m.Text+".text", m.Text+".label")
	if err != nil {
		return err
	}
	vi, err := o.Encrypt(ctx, m.PIP, api.RegistryParty.VI())
	if err != nil {
		return err
	}
	return final(o.peers.Registry.SendLetter(ctx, api.Letter{
		ID: m.ID, To: api.Person{VI: vi}, Language: m.Language, Subject: t[0], Paragraphs: strings.Split(t[1], "\n\n"),
		Codes: []api.LetterCode{{Label: t[2], Value: m.Code.Written()}},
	}))
}

func (o *Office) deliverStatus(ctx context.Context, r statusReport) error {
	vp, err := o.Encrypt(ctx, r.PIP, api.InspectionParty.VP())
	if err != nil {
		return err
	}
	for _, record := range r.Means {
		if err := o.peers.Inspection.Note(ctx, api.MeansChange{Subject: vp, MeansRecord: record}); err != nil {
			return err
		}
	}
	return nil
}

// Encrypt names a person to one recipient. The transformer is shown a fresh
// copy of the PIP, which it cannot recognise.
func (o *Office) Encrypt(ctx context.Context, pip polymorph.PIP, order api.Order) (*polymorph.Message, error) {
	pip, err := pip.Randomize(rand.Reader)
	if err != nil {
		return nil, err
	}
	messages, err := o.peers.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{order}})
	if err != nil {
		return nil, err
	}
	return messages[0], nil
}

// final tells a receiver's refusal, which no retry mends, from its failure.
func final(err error) error {
	if errors.Is(err, api.ErrInvalid) || errors.Is(err, api.ErrNotFound) || errors.Is(err, api.ErrNotAllowed) {
		return fmt.Errorf("%w: %w", outbox.ErrUndeliverable, err)
	}
	return err
}

// FlushAudit delivers the queued audit events now.
func (o *Office) FlushAudit(ctx context.Context) error { return o.events.Flush(ctx) }
