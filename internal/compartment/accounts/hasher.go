package accounts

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
	maxPassword = 1024
	maxHashers  = 8
	saltSize    = 16
	digestSize  = 32
)

// A cost is Argon2id's. Each hash names its own, so that it can be raised.
type cost struct {
	kibibytes, passes uint32
	lanes             uint8
}

// currentCost is the one that OWASP advises.
var currentCost = cost{kibibytes: 19 << 10, passes: 2, lanes: 1}

// A hasher runs Argon2id on no more cores than there are, which bounds its memory.
type hasher struct {
	slots chan struct{}
	// idle gives that memory back to the system when a burst of logins is over.
	idle *time.Timer
}

func newHasher() *hasher {
	h := &hasher{make(chan struct{}, min(runtime.GOMAXPROCS(0), maxHashers)), time.AfterFunc(time.Hour, debug.FreeOSMemory)}
	h.idle.Stop()
	return h
}

func (h *hasher) derive(ctx context.Context, password api.Password, salt []byte, c cost) ([]byte, error) {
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
	return argon2.IDKey(norm.NFC.Bytes([]byte(password)), salt, c.passes, c.kibibytes, c.lanes, digestSize), nil
}

// The PHC string format, up to the salt and the digest.
const phcPrefix = "$argon2id$v=19$m=%d,t=%d,p=%d$"

var phcBase64 = base64.RawStdEncoding

func encodeHash(c cost, salt, digest []byte) string {
	return fmt.Sprintf(phcPrefix, c.kibibytes, c.passes, c.lanes) + phcBase64.EncodeToString(salt) + "$" + phcBase64.EncodeToString(digest)
}

// noPassword is a hash that takes as long as any to check, and never matches.
var noPassword = encodeHash(currentCost, make([]byte, saltSize), make([]byte, digestSize))

func (h *hasher) hash(ctx context.Context, password api.Password) (string, error) {
	salt := make([]byte, saltSize)
	rand.Read(salt)
	digest, err := h.derive(ctx, password, salt, currentCost)
	return encodeHash(currentCost, salt, digest), err
}

func (h *hasher) matches(ctx context.Context, password api.Password, hash string) (bool, error) {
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
