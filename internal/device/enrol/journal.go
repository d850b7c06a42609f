package enrol

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/lockedfile"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/sluier-eid/sluier/eckid"
)

const (
	journalTitle = "sluier eckid enrol progress 1\n"
	maxJournal   = 1 << 30
)

// A pupil is a keyed tag of a PGN. It survives reordering and editing the roster.
type pupil string

// An entry is one line of the journal.
type entry struct {
	Stage     stage            `json:"stage,omitempty"`
	Values    map[pupil]string `json:"values,omitempty"`
	Failures  map[pupil]string `json:"failures,omitempty"`
	Submitted *batch           `json:"submitted,omitempty"`
	Retrieved time.Time        `json:"retrieved,omitzero"`
	Lost      bool             `json:"lost,omitempty"`
}

type batch struct {
	ID     eckid.BatchID `json:"id"`
	Stage  stage         `json:"stage"`
	Pupils []pupil       `json:"pupils"`
	At     time.Time     `json:"at"`
}

// A Journal is an encrypted file of progress that only grows.
type Journal struct {
	file   *lockedfile.File
	aead   cipher.AEAD
	tagKey []byte

	known     [stages]map[pupil]string
	failed    map[pupil]string
	pending   *batch
	submits   []time.Time
	retrieved time.Time
}

// OpenJournal opens or creates a journal, and waits while another run has it.
// It opens only with the same secret and settings as it was made with.
func OpenJournal(path string, secret []byte, settings ...string) (*Journal, error) {
	keys, err := hkdf.Key(sha256.New, secret, nil, journalTitle+strings.Join(settings, "\n"), 2*chacha20poly1305.KeySize)
	if err != nil {
		return nil, err
	}
	j := &Journal{tagKey: keys[chacha20poly1305.KeySize:], known: [stages]map[pupil]string{{}, {}, {}}, failed: map[pupil]string{}}
	if j.aead, err = chacha20poly1305.NewX(keys[:chacha20poly1305.KeySize]); err != nil {
		return nil, err
	}
	if j.file, err = lockedfile.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return nil, err
	}
	if err := j.replay(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), j.file.Close())
	}
	return j, nil
}

func (j *Journal) replay() error {
	data, err := io.ReadAll(io.LimitReader(j.file, maxJournal+1))
	if err != nil {
		return err
	}
	if len(data) == 0 {
		_, err := j.file.WriteString(journalTitle)
		return err
	}
	if len(data) > maxJournal || !bytes.HasPrefix(data, []byte(journalTitle)) {
		return errors.New("this is not a file of progress; name another")
	}
	whole := bytes.LastIndexByte(data, '\n') + 1 // a crash may have cut the last line short
	for line := range bytes.Lines(data[len(journalTitle):whole]) {
		e, ok := j.decode(line)
		if !ok {
			return errors.New("it is damaged, or was made with another key, salt, school, chain or sector; use the same again, or delete it to start over")
		}
		j.apply(e)
	}
	if err := j.file.Truncate(int64(whole)); err != nil {
		return err
	}
	_, err = j.file.Seek(0, io.SeekEnd)
	return err
}

func (j *Journal) decode(line []byte) (e entry, ok bool) {
	sealed, err := base64.StdEncoding.AppendDecode(nil, line)
	n := j.aead.NonceSize()
	if err != nil || len(sealed) < n {
		return e, false
	}
	plain, err := j.aead.Open(nil, sealed[:n], sealed[n:], nil)
	ok = err == nil && json.Unmarshal(plain, &e) == nil
	return e, ok
}

// add returns once the entry is on disk.
func (j *Journal) add(e entry) error {
	plain, err := json.Marshal(e)
	if err != nil {
		return err
	}
	nonce := make([]byte, j.aead.NonceSize())
	rand.Read(nonce)
	if _, err := j.file.Write(append(base64.StdEncoding.AppendEncode(nil, j.aead.Seal(nonce, nonce, plain, nil)), '\n')); err != nil {
		return err
	}
	j.apply(e)
	return j.file.Sync()
}

func (j *Journal) apply(e entry) {
	maps.Copy(j.known[e.Stage], e.Values)
	maps.Copy(j.failed, e.Failures)
	switch {
	case e.Submitted != nil:
		j.pending, j.submits = e.Submitted, append(j.submits, e.Submitted.At)
	case !e.Retrieved.IsZero():
		j.pending, j.retrieved = nil, e.Retrieved
	case e.Lost:
		j.pending = nil
	}
}

func (j *Journal) pupil(base string) pupil {
	mac := hmac.New(sha256.New, j.tagKey)
	mac.Write([]byte(strings.ToLower(base)))
	return pupil(base64.RawStdEncoding.EncodeToString(mac.Sum(nil)))
}

// open returns the pupils that have yet to get through a stage.
func (j *Journal) open(s stage, pupils []pupil) []pupil {
	return slices.DeleteFunc(slices.Clone(pupils), func(p pupil) bool { return j.known[s][p] != "" || j.failed[p] != "" })
}

// Empty reports whether there is no progress to keep.
func (j *Journal) Empty() bool { return len(j.known[hashes]) == 0 }

// Close closes the file and keeps it.
func (j *Journal) Close() error { return j.file.Close() }
