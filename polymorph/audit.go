package polymorph

import (
	"crypto/aes"
	"encoding/binary"
	"errors"
	"math"
	"time"
)

const auditSize = aes.BlockSize

// An Audit says when and where a message was made. It travels encrypted in the
// message, and only [Authority.OpenAudit] reads it.
type Audit struct {
	// Counter must never repeat for one creator and device.
	Counter uint64
	// Time is kept to the second. It also sets the month of issue.
	Time time.Time
	// Device tells the creator's machines apart.
	Device uint32
}

// An auditKey is one creator's AES-256 key. An element is a single block that
// never repeats, so it needs no mode of operation.
type auditKey [32]byte

func (k *auditKey) seal(a Audit) (element [auditSize]byte, err error) {
	seconds := a.Time.Unix()
	if seconds < 0 || seconds > math.MaxUint32 {
		return element, errors.New("the audit element needs a time from 1970 to 2106")
	}
	binary.BigEndian.PutUint64(element[0:], a.Counter)
	binary.BigEndian.PutUint32(element[8:], uint32(seconds))
	binary.BigEndian.PutUint32(element[12:], a.Device)
	cipher, err := aes.NewCipher(k[:])
	if err == nil {
		cipher.Encrypt(element[:], element[:])
	}
	return element, err
}

func (k *auditKey) open(element [auditSize]byte) (Audit, error) {
	cipher, err := aes.NewCipher(k[:])
	if err != nil {
		return Audit{}, err
	}
	cipher.Decrypt(element[:], element[:])
	return Audit{
		Counter: binary.BigEndian.Uint64(element[0:]),
		Time:    time.Unix(int64(binary.BigEndian.Uint32(element[8:])), 0).UTC(),
		Device:  binary.BigEndian.Uint32(element[12:]),
	}, nil
}
