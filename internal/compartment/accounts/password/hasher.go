// Package password judges new passwords, and hashes and checks them with Argon2id.
//
// [Rules] say whether a password may be chosen. A [Hasher] holds its memory
// within a bound, however many callers there are.
package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/sluier-eid/sluier/internal/api"
)

const (
	maxHashers = 8
	saltSize   = 16
	digestSize = 32
)

// A cost is Argon2id's. Each hash names its own, so that it can be raised.
type cost struct {
	kibibytes, passes uint32
	lanes             uint8
}

// currentCost is the one that OWASP advises.
var currentCost = cost{kibibytes: 19 << 10, passes: 2, lanes: 1}

// A Hasher runs Argon2id on no more cores than there are, which bounds its memory.
type Hasher struct {
	slots chan struct{}
	// idle gives that memory back to the system when a burst of logins is over.
	idle *time.Timer
	key  func(password, salt []byte, passes, kibibytes uint32, lanes uint8, size uint32) []byte
}

// NewHasher returns an idle Hasher.
func NewHasher() *Hasher {
	h := &Hasher{slots: make(chan struct{}, min(runtime.GOMAXPROCS(0), maxHashers)), idle: time.AfterFunc(time.Hour, debug.FreeOSMemory), key: argon2.IDKey}
	h.idle.Stop()
	return h
}

func (h *Hasher) derive(ctx context.Context, password api.Password, salt []byte, c cost) ([]byte, error) {
	select {
	case h.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	defer func() {
		<-h.slots
		h.idle.Reset(time.Second)
	}()
	// Keyboards differ in how they write an accented letter (NIST SP 800-63B).
	return h.key(norm.NFC.Bytes([]byte(password)), salt, c.passes, c.kibibytes, c.lanes, digestSize), nil
}

// The PHC string format, up to the salt and the digest.
const phcPrefix = "$argon2id$v=19$m=%d,t=%d,p=%d$"

var phcBase64 = base64.RawStdEncoding

func encodeHash(c cost, salt, digest []byte) string {
	return fmt.Sprintf(phcPrefix, c.kibibytes, c.passes, c.lanes) + phcBase64.EncodeToString(salt) + "$" + phcBase64.EncodeToString(digest)
}

// None is a hash that takes as long as any to check, and never matches.
var None = encodeHash(currentCost, make([]byte, saltSize), make([]byte, digestSize))

// Hash returns what a store keeps of a password, in the PHC string format.
func (h *Hasher) Hash(ctx context.Context, password api.Password) (string, error) {
	salt := make([]byte, saltSize)
	rand.Read(salt)
	digest, err := h.derive(ctx, password, salt, currentCost)
	return encodeHash(currentCost, salt, digest), err
}

// Matches reports whether hash was made from password.
func (h *Hasher) Matches(ctx context.Context, password api.Password, hash string) (bool, error) {
	var c cost
	var rest string
	_, err := fmt.Sscanf(hash, phcPrefix+"%s", &c.kibibytes, &c.passes, &c.lanes, &rest)
	saltText, digestText, _ := strings.Cut(rest, "$")
	salt, saltErr := phcBase64.DecodeString(saltText)
	want, digestErr := phcBase64.DecodeString(digestText)
	if errors.Join(err, saltErr, digestErr) != nil || c.passes == 0 || c.lanes == 0 {
		return false, errors.New("a stored password hash is damaged")
	}
	got, err := h.derive(ctx, password, salt, c)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1, err
}
