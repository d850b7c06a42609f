package polymorph

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

const (
	secretBlock = "EC PRIVATE KEY"
	publicBlock = "EC PUBLIC KEY"

	curveOID       oid = "\x2b\x24\x03\x03\x02\x08\x01\x01\x09" // 1.3.36.3.3.2.8.1.1.9
	ecPublicKeyOID oid = "\x2a\x86\x48\xce\x3d\x02\x01"         // 1.2.840.10045.2.1
)

// ParseKeys reads the keys in a file: one or more PEM blocks, or the bare base64
// of a scheme public key. It passes over certificates and other PEM blocks that
// are not the scheme's, and fails with [ErrNotKeyFile] if that leaves nothing.
func ParseKeys(file []byte) ([]*Key, error) {
	if len(file) > MaxSize {
		return nil, malformed("key file", errTooLarge)
	}
	file = bytes.TrimPrefix(file, []byte("\ufeff"))
	if len(bytes.TrimSpace(file)) == 0 {
		return nil, fmt.Errorf("%w: it is empty", ErrNotKeyFile)
	}
	if raw, err := decodeBase64(file); err == nil {
		if p, err := brainpool.ParsePoint(raw); err == nil {
			return []*Key{{label: KeyLabel{Type: KeyUnlabelled}, public: schemeBase(p)}}, nil
		}
	}
	var keys []*Key
	for _, block := range splitPEM(file) {
		if !block.isSchemeKey() {
			continue
		}
		key, err := parseKey(block)
		if err != nil {
			return nil, malformed("key file", err)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, ErrNotKeyFile
	}
	return keys, nil
}

func parseKeyFiles(files [][]byte) ([]*Key, error) {
	var all []*Key
	for i, file := range files {
		keys, err := ParseKeys(file)
		if err != nil {
			return nil, fmt.Errorf("file %d: %w", i+1, err)
		}
		all = append(all, keys...)
	}
	return all, nil
}

func parseKey(block *pemBlock) (*Key, error) {
	if !block.closed {
		return nil, errors.New("its END line is missing; check that it was copied whole")
	}
	label, err := block.label()
	if err != nil {
		return nil, err
	}
	der, err := decodeBase64(block.base64)
	if err != nil {
		return nil, err
	}
	key := &Key{label: label}
	return key, readDER(der, asn1.SEQUENCE, func(r *reader) {
		if label.Type.Public() {
			r.publicKeyInfo(key)
		} else {
			r.secretKey(key)
		}
	})
}

func (b *pemBlock) label() (KeyLabel, error) {
	h := headerReader{block: b}
	h.check(checkSchemeVersion(h.number("SchemeVersion")))
	l := KeyLabel{Type: KeyType(h.text("Type"))}
	if keyNames[l.Type] == "" || l.Type == KeyUnlabelled || l.Type.Public() != (b.name == publicBlock) {
		h.check(fmt.Errorf("the Type %.40q is unknown for an %s", l.Type, b.name))
	}
	switch current, older := "SchemeKeySetVersion", "SchemeKeyVersion"; {
	case !h.has(older):
		l.SchemeKeySet = h.number(current)
	case h.has(current) && h.number(current) != h.number(older):
		h.check(fmt.Errorf("the headers %s and %s differ", current, older))
	default:
		l.SchemeKeySet = h.number(older)
	}
	switch {
	case l.Type.Public():
		l.Version = h.number("KeyVersion")
	case l.Type.migrates():
		l.Migration = Migration{h.text("MigrationID"), h.party("SourceMigrant"), h.party("TargetMigrant")}
		h.check(l.Migration.check())
	default:
		l.Recipient = h.party("Recipient")
	}
	if (l.Type == KeyDirect || l.Type.migrates()) && h.has("Diversifier") {
		h.check(l.Diversifier.UnmarshalText([]byte(h.text("Diversifier"))))
	}
	return l, h.err
}

// secretKey reads an ECPrivateKey (RFC 5915).
func (r *reader) secretKey(key *Key) {
	r.expect(r.number("key version") == 1, "key version")
	raw := r.bytes(asn1.OCTET_STRING, "secret")
	r.nested(constructed(0), "curve", (*reader).curve)
	d, err := brainpool.ParseScalar(raw)
	if r.expect(err == nil, "secret"); r.failed() {
		return
	}
	*key = *newSecretKey(key.label, d)
	if r.more() {
		r.nested(constructed(1), "public key", func(r *reader) {
			if p := r.bitStringPoint(); !r.failed() && !p.Equal(key.public.point) {
				r.fail("the public key does not belong to the secret; the file is damaged")
			}
		})
	}
}

// publicKeyInfo reads a SubjectPublicKeyInfo (RFC 5480).
func (r *reader) publicKeyInfo(key *Key) {
	r.nested(asn1.SEQUENCE, "algorithm", func(r *reader) {
		r.expect(r.oid() == ecPublicKeyOID, "algorithm")
		r.curve()
	})
	key.public = schemeBase(r.bitStringPoint())
}

func (r *reader) curve() {
	if r.oid() != curveOID {
		r.fail("the curve is not brainpoolP320r1")
	}
}

func (r *reader) bitStringPoint() point {
	var raw []byte
	r.expect(r.rest.ReadASN1BitStringAsBytes(&raw), "public key")
	p, err := brainpool.ParsePoint(raw)
	r.check(err)
	return p
}

// File reveals the key as its file: PEM, or bare base64 if it has no label.
func (k *Key) File() []byte {
	if k.label.Type == KeyUnlabelled {
		return []byte(k.PublicPoint() + "\n")
	}
	public := func(w *writer) { w.bytes(asn1.BIT_STRING, k.public.point.AppendBytes([]byte{0})) }
	if k.secret == nil {
		return encodePEM(publicBlock, k.label.headers(), sequence(func(w *writer) {
			w.nested(asn1.SEQUENCE, func(w *writer) {
				w.oid(ecPublicKeyOID)
				w.oid(curveOID)
			})
			public(w)
		}))
	}
	return encodePEM(secretBlock, k.label.headers(), sequence(func(w *writer) {
		w.number(1)
		w.bytes(asn1.OCTET_STRING, k.secret.Bytes())
		w.nested(constructed(0), func(w *writer) { w.oid(curveOID) })
		w.nested(constructed(1), public)
	}))
}

func (l KeyLabel) headers() []string {
	set := strconv.Itoa(l.SchemeKeySet)
	headers := []string{"SchemeVersion: " + strconv.Itoa(schemeVersion), "SchemeKeySetVersion: " + set}
	if l.Type.Public() {
		return append(headers, "KeyVersion: "+strconv.Itoa(l.Version), "Type: "+string(l.Type))
	}
	// Logius' decryptor of 2018 knows only the older name.
	headers = append(headers, "SchemeKeyVersion: "+set, "Type: "+string(l.Type))
	party := func(name string, p Party) {
		headers = append(headers, name+": "+p.OIN.digits, name+"KeySetVersion: "+strconv.Itoa(p.KeySetVersion))
	}
	if l.Type.migrates() {
		party("SourceMigrant", l.Migration.Source)
		party("TargetMigrant", l.Migration.Target)
		headers = append(headers, "MigrationID: "+l.Migration.ID)
	} else {
		party("Recipient", l.Recipient)
	}
	if !l.Diversifier.IsZero() {
		headers = append(headers, "Diversifier: "+l.Diversifier.text)
	}
	return headers
}
