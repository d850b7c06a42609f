package audit

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// An entry is the body of a record. Its JSON is hashed as it is stored.
type entry struct {
	Sequence int64 `json:"sequence"`
	content
}

type content struct {
	api.AuditEvent
	Received      time.Time `json:"received"`
	SealedAddress []byte    `json:"sealed_address,omitempty"`
	// Salt keeps a deleted body from being guessed from its hash.
	Salt []byte `json:"salt"`

	// No writer can set these: the log draws conclusions from them.
	Expiry *Expiry `json:"expiry,omitempty"`
	Review *review `json:"review,omitempty"`
}

// A draft is an entry that waits for its sequence number.
type draft struct {
	entry
	encoded          []byte // the content, so that encoding does not hold up the commit
	address          netip.Addr
	drewID, drewTime bool
	original         *entry // if this repeats one
}

func (l *Log) draft(event api.AuditEvent) (*draft, error) {
	if event.Object == reviewObject || event.Object == retentionObject {
		return nil, invalidf("the object %s is the log's own", event.Object)
	}
	return l.draftOf(content{AuditEvent: event})
}

func (l *Log) draftOf(c content) (d *draft, err error) {
	if c.AuditEvent, err = admit(c.AuditEvent); err != nil {
		return nil, err
	}
	d = &draft{address: c.Origin.Address.Unmap().WithZone(""), drewID: c.ID == "", drewTime: c.Time.IsZero()}
	c.Received = l.home.Now().UTC().Truncate(time.Millisecond)
	if d.drewID {
		// Version 7 rises with time, which keeps the index on ids compact.
		c.ID = uuid.Must(uuid.NewV7()).String()
	}
	if d.drewTime {
		c.Time = c.Received
	}
	if d.address.IsValid() {
		// Always 16 bytes, so that the length tells nothing either.
		address := d.address.As16()
		c.SealedAddress = l.addresses.Seal(address[:])
	}
	c.Origin.Address = netip.Addr{}
	c.Salt = make([]byte, 16)
	rand.Read(c.Salt)
	d.content = c
	d.encoded, err = json.Marshal(c)
	return d, err
}

func (d *draft) body() []byte {
	body := append(make([]byte, 0, len(d.encoded)+32), `{"sequence":`...)
	body = strconv.AppendInt(body, d.Sequence, 10)
	return append(append(body, ','), d.encoded[1:]...)
}

// address returns the zero Addr if the entry has none.
func (l *Log) address(e entry) (netip.Addr, error) {
	if e.SealedAddress == nil {
		return netip.Addr{}, nil
	}
	plain, err := l.addresses.Open(e.SealedAddress)
	address, _ := netip.AddrFromSlice(plain)
	return address.Unmap(), err
}

const columnNames = "sequence, id, time, received, kind, action, outcome, project, actor, object"

var recordColumns = strings.Split(columnNames+", body", ", ")

// columns returns the values of columnNames, as the driver gives them back.
func (e *entry) columns() []any {
	return []any{
		e.Sequence, e.ID, e.Time.UnixMilli(), e.Received.UnixMilli(), string(e.Kind), string(e.Action), string(e.Outcome),
		orNull(e.Project), orNull(e.Actor), orNull(e.Object),
	}
}

func orNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}

func decode(body []byte) (e entry, err error) {
	if err := json.Unmarshal(body, &e); err != nil {
		return e, fmt.Errorf("a record is damaged; run 'sluier audit verify': %w", err)
	}
	return e, nil
}

func scanEntry(row store.Row) (entry, error) {
	body, err := store.Column[[]byte](row)
	if err != nil {
		return entry{}, err
	}
	return decode(body)
}

func scanRecord(row store.Row) (api.AuditRecord, error) {
	body, err := store.Column[[]byte](row)
	if err != nil {
		return api.AuditRecord{}, err
	}
	e, err := decode(body)
	return api.AuditRecord{
		AuditEvent: e.AuditEvent,
		Sequence:   e.Sequence,
		Received:   e.Received,
		HasAddress: e.SealedAddress != nil,
		Hash:       tlog.RecordHash(body).String(),
	}, err
}
