package passive

import (
	"bytes"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/tlv"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

var (
	start   = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	content = []byte("\x31\x00")
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func TestOpenSSLVerifiesOurSignatures(t *testing.T) {
	openssl := testpeer.Program(t, "openssl")
	h := must(NewHierarchy(rand.Reader, "Test", start))
	verify := func(by *Hierarchy, signed []byte) ([]byte, error) {
		roots := filepath.Join(t.TempDir(), "csca.pem")
		check(os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: by.CSCA.Certificate}), 0o600))
		command := exec.Command(openssl, "cms", "-verify", "-binary", "-inform", "DER", "-CAfile", roots, "-purpose", "any", "-attime", strconv.FormatInt(start.Unix(), 10))
		command.Stdin = bytes.NewReader(signed)
		return command.Output()
	}
	signed := must(h.Sign(rand.Reader, CardSecurity, content))
	if got, err := verify(h, signed); err != nil || !bytes.Equal(got, content) {
		t.Errorf("EF.CardSecurity: %X, %v", got, err)
	}
	sod := must(tlv.Unwrap(must(h.SignSOD(rand.Reader, map[Group][]byte{14: content})), tagSOD))
	if got, err := verify(h, sod); err != nil || must(parseDigests(got)).Check(14, content) != nil {
		t.Errorf("EF.SOD: %X, %v", got, err)
	}
	if _, err := verify(must(NewHierarchy(rand.Reader, "Test", start)), signed); err == nil {
		t.Error("openssl also passes it under another CSCA")
	}
}

func TestRenewalAndRevocation(t *testing.T) {
	h := must(NewHierarchy(rand.Reader, "Test", start))
	firstRoot, firstSigner := h.Trust.Roots, h.Signer.Certificate
	old := must(h.Sign(rand.Reader, CardSecurity, content))
	now := start.AddDate(5, 0, 0)
	if h.SignerDue(start.AddDate(0, 11, 0)) || !h.SignerDue(start.AddDate(1, 0, 1)) {
		t.Error("a signer is due after a year")
	}
	check(h.RenewSigner(rand.Reader, now))
	renewed, before := must(h.Sign(rand.Reader, CardSecurity, content)), h.Trust
	check(h.Revoke(rand.Reader, firstSigner, now))
	check(h.RenewCSCA(rand.Reader, now))
	stranger := must(NewHierarchy(rand.Reader, "Test", start))
	check(stranger.Revoke(rand.Reader, stranger.Signer.Certificate, now))

	for name, c := range map[string]struct {
		trust   Trust
		signed  []byte
		trusted bool
	}{
		"an old card after renewal":   {before, old, true},
		"a new card":                  {before, renewed, true},
		"a new card through the link": {Trust{Roots: firstRoot, Links: before.Links}, renewed, true},
		"a new card without the link": {Trust{Roots: firstRoot}, renewed, false},
		"a link from elsewhere":       {Trust{Roots: stranger.Trust.Roots, Links: before.Links}, renewed, false},
		"a revoked signer":            {h.Trust, old, false},
		"a signer not on the list":    {h.Trust, renewed, true},
		"another issuer's list":       {Trust{Roots: firstRoot, CRLs: stranger.Trust.CRLs}, old, false},
		"no roots":                    {Trust{}, old, false},
	} {
		if _, err := c.trust.Verify(c.signed, CardSecurity, now); (err == nil) != c.trusted || err != nil && !errors.Is(err, ErrUntrusted) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestASignatureIsForOneTypeAndOneRole(t *testing.T) {
	h := must(NewHierarchy(rand.Reader, "Test", start))
	other := CardSecurity[:len(CardSecurity)-1] + "\x02"
	signed := must(h.Sign(rand.Reader, other, content))
	relabelled := bytes.Replace(signed, []byte(other), []byte(CardSecurity), 1)
	h.Signer = h.CSCA
	for name, der := range map[string][]byte{"another type": signed, "relabelled": relabelled, "by the CSCA itself": must(h.Sign(rand.Reader, CardSecurity, content))} {
		if _, err := h.Trust.Verify(der, CardSecurity, start); err == nil {
			t.Errorf("%s passed", name)
		}
	}
}

func FuzzVerify(f *testing.F) {
	h := must(NewHierarchy(rand.Reader, "Test", start))
	sod := must(h.SignSOD(rand.Reader, map[Group][]byte{14: content}))
	digests, _, err := Open(must(tlv.Unwrap(sod, tagSOD)), securityObject)
	check(err)
	f.Add(sod)
	f.Add(digests)
	f.Fuzz(func(t *testing.T, data []byte) {
		if d, err := parseDigests(data); err == nil {
			_ = d.Check(14, content)
		}
		if d, err := h.Trust.VerifySOD(data, start); err == nil && (len(d.Groups) != 1 || d.Check(14, content) != nil) {
			t.Error("hashes that were never signed verify")
		}
	})
}
