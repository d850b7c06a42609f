package courier

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"strings"
	"unicode"

	"github.com/wneessen/go-mail"
	"golang.org/x/net/idna"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

const (
	submissionPort = 587
	maxAddress     = 254 // RFC 5321, 4.5.3.1.3
	maxSubject     = 500
	maxMailText    = 256 << 10

	authenticationRequired = 530 // RFC 4954, section 6
)

// MailConfig names an SMTP relay. It prints as redacted.
type MailConfig struct {
	redacted.Value `koanf:"-"`

	Host string `koanf:"host"`
	Port int    `koanf:"port"` // 587
	From string `koanf:"from"` // as in: Sluier <noreply@login.example>

	Username string `koanf:"username"`
	Password string `koanf:"password"`
	// CAFile replaces the system's authorities. STARTTLS is required unless the
	// host is on loopback, and there too if this or a username is set.
	CAFile string `koanf:"ca_file"`
}

func (c MailConfig) tlsPolicy() mail.TLSPolicy {
	if onLoopback(c.Host) && c.CAFile == "" && c.Username == "" {
		return mail.NoTLS
	}
	return mail.TLSMandatory
}

type relay struct {
	config MailConfig
	from   *netmail.Address
	domain string
	tls    *tls.Config
}

func newRelay(config MailConfig) (r *relay, err error) {
	r = &relay{config: config}
	if config == (MailConfig{}) {
		return r, nil
	}
	if r.from, err = netmail.ParseAddress(config.From); err != nil {
		return nil, errors.New("set from to the sender's address, as in: Sluier <noreply@login.example>")
	}
	r.domain = r.from.Address[strings.LastIndex(r.from.Address, "@")+1:]
	if _, _, err := net.SplitHostPort(config.Host); err == nil || config.Host == "" || strings.Contains(config.Host, "/") {
		return nil, errors.New("set host to the relay's name alone, and its port in port")
	}
	if r.tls, err = trusting(config.CAFile, config.Host); err != nil {
		return nil, err
	}
	_, err = r.client(nil)
	return r, err
}

func (r *relay) client(dial mail.DialContextFunc) (*mail.Client, error) {
	options := []mail.Option{
		mail.WithPort(cmp.Or(r.config.Port, submissionPort)), mail.WithHELO(r.domain), mail.WithTimeout(timeout),
		mail.WithTLSPolicy(r.config.tlsPolicy()), mail.WithTLSConfig(r.tls), mail.WithoutNoop(), mail.WithoutRset(),
	}
	if dial != nil {
		options = append(options, mail.WithDialContextFunc(dial))
	}
	if r.config.Username != "" {
		options = append(options, mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover),
			mail.WithUsername(r.config.Username), mail.WithPassword(r.config.Password))
	}
	return mail.NewClient(r.config.Host, options...)
}

// SendMail implements [api.Courier].
func (r *relay) SendMail(ctx context.Context, m api.Mail) error {
	if r.from == nil {
		return errors.New("no mail relay is set; mail waits until one is")
	}
	message, err := r.compose(m)
	if err != nil {
		return err
	}
	// The library heeds a context only while it dials, and leaves the
	// connection open when a greeting fails.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := r.client(func(dialing context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, address)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
		return conn, err
	})
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return fmt.Errorf("reach the mail relay: %w", err) // which has not heard of the recipient yet
	}
	err = client.SendWithSMTPClient(session, message)
	_ = client.CloseWithSMTPClient(session)
	if message.IsDelivered() {
		return nil // whatever came after, a retry would send it twice
	}
	return refusal(err)
}

// refusal keeps only the codes of a reply, since its text may quote the address.
func refusal(err error) error {
	var failure *mail.SendError
	if !errors.As(err, &failure) {
		return errors.New("the mail relay did not take the mail")
	}
	code := failure.ErrorCode()
	if code == 0 {
		return fmt.Errorf("the mail relay broke off while %s", failure.Reason)
	}
	text := fmt.Sprintf("the mail relay answered %s while %s", strings.TrimSpace(fmt.Sprint(code, " ", failure.EnhancedStatusCode())), failure.Reason)
	if code >= 500 && code != authenticationRequired && failure.Reason != mail.ErrSMTPMailFrom {
		return undeliverable("%s", text)
	}
	return errors.New(text)
}

func (r *relay) compose(m api.Mail) (*mail.Msg, error) {
	if len(m.Subject) > maxSubject || len(m.Text) > maxMailText {
		return nil, undeliverable("a mail has a subject of at most %d bytes and a text of at most %d", maxSubject, maxMailText)
	}
	to, ok := mailbox(m.To)
	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if !ok || message.To(to) != nil {
		return nil, undeliverable("the recipient is not one plain e-mail address")
	}
	message.FromMailAddress(r.from)
	// Equal on a retry, so that a mailbox can drop a double, and no key to the sender's store.
	id := sha256.Sum256([]byte(cmp.Or(m.ID, rand.Text()) + "\x00" + to))
	message.SetMessageIDWithValue(fmt.Sprintf("%x@%s", id[:16], r.domain))
	message.Subject(strings.Join(strings.FieldsFunc(m.Subject, blank), " "))
	message.SetGenHeader("Auto-Submitted", "auto-generated") // RFC 3834
	message.SetBodyString(mail.TypeTextPlain, m.Text)
	return message, nil
}

func blank(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }

// mailbox admits an address without a name, comment or quotes, and spells its
// domain in ASCII.
func mailbox(s string) (string, bool) {
	if len(s) > maxAddress || strings.ContainsFunc(s, blank) {
		return "", false
	}
	if parsed, err := netmail.ParseAddress(s); err != nil || parsed.Address != s {
		return "", false
	}
	local, domain, _ := strings.Cut(s, "@")
	domain, err := idna.Lookup.ToASCII(domain)
	return local + "@" + domain, err == nil
}
