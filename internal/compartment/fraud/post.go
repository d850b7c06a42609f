package fraud

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/mail"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const defaultMailsPerHour = 20

// post is all that leaves the compartment unasked. No login waits for it.
type post struct {
	home         *home.Home
	mailTo       []string
	mailsPerHour int
	hooked       bool

	mails   *outbox.Outbox[api.Mail]
	hooks   *outbox.Outbox[api.FraudAlert]
	notices *outbox.Outbox[notice]
	audits  *outbox.Outbox[api.AuditEvent]
}

type notice struct {
	PP polymorph.PP `json:"pp"`
	api.Notice
}

func newPost(h *home.Home, config Config, peers Peers) (*post, error) {
	p := &post{home: h, mailsPerHour: cmp.Or(config.MailsPerHour, defaultMailsPerHour), hooked: config.Webhook.URL != ""}
	if p.mailsPerHour < 1 || p.mailsPerHour > maxThreshold {
		return nil, fmt.Errorf("mails_per_hour must lie from 1 to %d", maxThreshold)
	}
	for _, to := range config.MailTo {
		address, err := mail.ParseAddress(to)
		if err != nil {
			return nil, fmt.Errorf("mail_to: %q is not one e-mail address", to)
		}
		p.mailTo = append(p.mailTo, address.Address)
	}
	hook, err := config.Webhook.sender(h.Now)
	if err != nil {
		return nil, err
	}
	var errs [4]error
	p.mails, errs[0] = outbox.New(h, "mail", peers.Courier.SendMail)
	p.hooks, errs[1] = outbox.New(h, "webhook", hook)
	p.notices, errs[2] = outbox.New(h, "notices", peers.notify)
	p.audits, errs[3] = outbox.New(h, "audit", peers.Audit.Record)
	return p, cmp.Or(errs[:]...)
}

func (p *post) wake() {
	p.mails.Wake()
	p.hooks.Wake()
	p.notices.Wake()
	p.audits.Wake()
}

func (p Peers) notify(ctx context.Context, n notice) error {
	subject, err := p.Transformer.ForInspection(ctx, n.PP)
	if err == nil {
		err = p.Inspection.Post(ctx, api.PostedNotice{Subject: subject, Notice: n.Notice})
	}
	if errors.Is(err, api.ErrInvalid) {
		return errors.Join(outbox.ErrUndeliverable, err)
	}
	return err
}

func (p *post) announce(ctx context.Context, tx *store.Tx, alert api.FraudAlert) error {
	err := p.audits.Put(ctx, tx, "", api.AuditEvent{
		ID: "alert-" + string(alert.ID), Time: alert.Raised, Kind: api.KindIncident, Application: p.home.Name,
		Action: api.ActionCreate, Object: "fraud:alert:" + string(alert.ID), Content: string(alert.Rule), Outcome: api.Success,
	})
	if err == nil && p.hooked {
		err = p.hooks.Put(ctx, tx, "", alert)
	}
	if err != nil || len(p.mailTo) == 0 {
		return err
	}
	return p.mail(ctx, tx, alert)
}

// mail is rationed, or whoever has many addresses could bury a real alert.
func (p *post) mail(ctx context.Context, tx *store.Tx, alert api.FraudAlert) error {
	sent, err := store.Column[int](tx.Row(ctx, "SELECT count(*) FROM alerts WHERE mailed_at > $1", alert.Raised.Add(-time.Hour)))
	if err != nil || sent >= p.mailsPerHour {
		return err
	}
	text := fmt.Sprintf("The rule %s matched: %s, at least %d between %s and %s.\n\n"+
		"No measure was taken. In the back office, open a case on alert %s or dismiss it.\n",
		alert.Rule, counted[alert.Rule], alert.Count, alert.Since.Format(time.RFC3339), alert.Raised.Format(time.RFC3339), alert.ID)
	if sent+1 == p.mailsPerHour {
		text += "\nThis reaches the limit of mails in an hour. Further alerts are in the back office.\n"
	}
	for i, to := range p.mailTo {
		m := api.Mail{ID: fmt.Sprintf("%s-%d", alert.ID, i), To: to, Subject: "Fraud alert: " + string(alert.Rule), Text: text}
		if err := p.mails.Put(ctx, tx, to, m); err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx, "UPDATE alerts SET mailed_at = raised_at WHERE id = $1", alert.ID)
	return err
}

var counted = map[api.FraudRule]string{
	api.RuleManyAccounts:  "people who logged in from one address",
	api.RuleGuessing:      "accounts guessed at from one address",
	api.RuleRevokedCard:   "uses of a person's revoked card",
	api.RuleRecoveryBurst: "logins after a person's password was recovered",
}
