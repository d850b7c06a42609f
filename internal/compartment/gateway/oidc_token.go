package gateway

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
)

var errNoCode = oidc.Refuse(oidc.InvalidGrant, "the code is unknown, used, expired or not yours: redeem it once, within %.0f minutes", codeLifetime.Minutes())

func readForm(w http.ResponseWriter, r *http.Request) error {
	r.Body = http.MaxBytesReader(w, r.Body, oidc.MaxRequestSize)
	if r.ParseForm() != nil {
		return oidc.Refuse(oidc.InvalidRequest, "the body must be application/x-www-form-urlencoded, of at most %d KiB", oidc.MaxRequestSize>>10)
	}
	return nil
}

func (f *oidcFace) serveToken(w http.ResponseWriter, r *http.Request) {
	var credentials oidc.Credentials
	var tokens oidc.Tokens
	err := readForm(w, r)
	if err == nil {
		credentials, err = oidc.ReadCredentials(r)
	}
	if err == nil {
		tokens, err = f.exchange(r, credentials)
	}
	f.received("token request", credentials.ClientID, r.PostForm, err)
	if err != nil {
		f.serveError(w, r, credentials.ClientID, err)
		return
	}
	f.sent("token response", credentials.ClientID, func() string {
		return indented(struct {
			oidc.Tokens
			Claims json.RawMessage `json:"(claims of the id_token)"`
		}{tokens, tokens.Claims})
	})
	w.Header().Set("Pragma", "no-cache")
	serveJSON(w, http.StatusOK, tokens)
}

func (f *oidcFace) authenticate(ctx context.Context, credentials oidc.Credentials) (*oidc.Client, error) {
	client, err := f.client(ctx, credentials.ClientID)
	if err != nil {
		return nil, err
	}
	assertion, err := f.op.Authenticate(client, credentials, f.home.Now())
	if err != nil || assertion == "" {
		return client, err
	}
	err = f.db.Write(ctx, func(tx *store.Tx) error {
		return f.admit(ctx, tx, requestID{api.EntityID(client.ID), assertion, oidc.ReplayWindow})
	})
	if errors.Is(err, errReplayed) {
		return nil, oidc.Refuse(oidc.InvalidClient, "this client_assertion was used before: sign a new one, with a new jti, for each call")
	}
	return client, err
}

// exchange swaps a code for tokens. Once its own client has shown it the code
// is used up, even if the verifier is wrong.
func (f *oidcFace) exchange(r *http.Request, credentials oidc.Credentials) (none oidc.Tokens, _ error) {
	ctx := context.WithoutCancel(r.Context())
	client, err := f.authenticate(ctx, credentials)
	if err != nil {
		return none, err
	}
	code, err := oidc.ReadCode(r.PostForm)
	if err != nil {
		return none, err
	}
	a, err := f.take(ctx, oidcName, api.EntityID(client.ID), code)
	if errors.Is(err, api.ErrNotFound) {
		// RFC 6749 section 4.1.2: a code that comes twice has leaked.
		_, err = f.db.Exec(ctx, "DELETE FROM grants WHERE code = $1 AND connection = $2", code.Hash(), client.ID)
		return none, cmp.Or(err, error(errNoCode))
	}
	if err != nil {
		return none, err
	}
	tokens, err := f.issue(r, client, a)
	if errors.Is(err, api.ErrNotFound) {
		return none, errNoCode
	}
	if err != nil {
		return none, err
	}
	content, err := seal(f.inFlight, a)
	if err != nil {
		return none, err
	}
	_, err = f.db.Exec(ctx, "INSERT INTO grants (token, code, connection, content, expires_at) VALUES ($1, $2, $3, $4, $5)",
		token.Token(tokens.AccessToken).Hash(), code.Hash(), client.ID, content, f.home.Now().Add(oidc.TokenLifetime))
	return tokens, err
}

func (f *oidcFace) issue(r *http.Request, client *oidc.Client, a answer) (none oidc.Tokens, _ error) {
	var request oidc.Request
	if err := json.Unmarshal(a.Request, &request); err != nil {
		return none, err
	}
	if err := request.CheckRedemption(r.PostForm); err != nil {
		return none, err
	}
	key, err := f.key()
	if err != nil {
		return none, err
	}
	d, err := f.deliver(r.Context(), a, key)
	if err != nil {
		return none, err
	}
	person, err := f.person(context.WithoutCancel(r.Context()), a, oidc.InvalidGrant)
	if err != nil {
		return none, err
	}
	return f.op.Issue(d.Key.Key, client, oidc.Login{
		Request: &request, Person: person, Level: d.Level, At: a.CheckedAt, Session: a.Session, Audience: cmp.Or(d.Audience, client.ID),
	}, d.Issued)
}

// person opens an answer as far as the provider needs, if its terms still allow that.
func (f *oidcFace) person(ctx context.Context, a answer, otherwise oidc.ErrorCode) (oidc.Person, error) {
	p, err := f.provider(ctx, a.Provider)
	if err != nil {
		return oidc.Person{}, err
	}
	if !a.standsFor(p) {
		return oidc.Person{}, oidc.Refuse(otherwise, "this client was switched off, or its terms have changed: log in again")
	}
	person, err := f.claims(p, a.forProvider, a.Session)
	if err == nil && a.Represents != nil {
		person.Represents = &oidc.Represented{Issuer: f.op.Issuer}
		person.Represents.Person, err = f.claims(p, a.Represents.forProvider, a.Represents.Name)
	}
	return person, err
}

// claims describes one party, by a transient name unless the client has pairwise subs.
func (f *oidcFace) claims(p provider, who forProvider, transient string) (person oidc.Person, err error) {
	person = oidc.Person{Subject: transient, SubjectType: oidc.SubjectTransient}
	if p.pairwise {
		opened, err := f.open(forPairwiseSub, who.Pairwise)
		if err != nil {
			return person, err
		}
		person.Subject, person.SubjectType = base64.RawURLEncoding.EncodeToString(opened.Pseudonym.Point()), oidc.SubjectPseudonym
	}
	switch p.Identifier {
	case api.EncryptedBSN:
		person.EncryptedIdentity = who.Subject.Base64()
	case api.EncryptedPseudonym:
		person.EncryptedPseudonym = who.Subject.Base64()
	default:
		person.BSN, err = f.legacyBSN(who.Subject)
	}
	return person, err
}

func (f *oidcFace) serveUserInfo(w http.ResponseWriter, r *http.Request) {
	a, err := f.granted(w, r)
	var contentType string
	var body []byte
	if err == nil {
		contentType, body, err = f.userInfo(r, a)
	}
	client := string(a.Provider)
	f.received("UserInfo request", client, nil, err)
	if err != nil {
		f.serveError(w, r, client, err)
		return
	}
	f.sent("UserInfo response", client, func() string { return cmp.Or(string(oidc.Payload(string(body))), string(body)) })
	w.Header().Set("Content-Type", contentType)
	_, _ = w.Write(body)
}

// granted returns the answer behind the access token in the header or the form (RFC 6750).
func (f *oidcFace) granted(w http.ResponseWriter, r *http.Request) (answer, error) {
	if err := readForm(w, r); err != nil {
		return answer{}, err
	}
	scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		bearer = r.PostForm.Get("access_token")
	}
	content, err := store.Column[[]byte](f.db.Row(r.Context(), "SELECT content FROM grants WHERE token = $1 AND expires_at > $2",
		token.Token(strings.TrimSpace(bearer)).Hash(), f.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		return answer{}, oidc.Refuse(oidc.InvalidToken,
			"the access token is missing, expired or revoked: send it as a Bearer token, within %.0f minutes", oidc.TokenLifetime.Minutes())
	}
	if err != nil {
		return answer{}, err
	}
	return unseal[answer](f.inFlight, content)
}

func (f *oidcFace) userInfo(r *http.Request, a answer) (contentType string, body []byte, err error) {
	client, err := f.client(r.Context(), string(a.Provider))
	if err != nil {
		return "", nil, err
	}
	person, err := f.person(r.Context(), a, oidc.InvalidToken)
	if err != nil {
		return "", nil, err
	}
	key, err := f.key()
	if err != nil {
		return "", nil, err
	}
	return f.op.UserInfo(key.Key, client, person, r.Header.Get("Accept"), f.home.Now())
}
