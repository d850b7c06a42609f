// Package syslog sends RFC 5424 messages over TLS (RFC 5425).
//
// Syslog acknowledges nothing. The nearest thing is [Conn.Finish]: a receiver
// that answers the sender's close has read all that came before it.
package syslog

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Priority is eight times a facility, plus a severity.
type Priority int

// The priorities of facility 13, log audit.
const (
	AuditWarning Priority = 13*8 + 4
	AuditInfo    Priority = 13*8 + 6
)

// A Message has no process id and no structured data.
type Message struct {
	Priority    Priority
	Time        time.Time
	Host        string
	Application string
	ID          string // its type, not its identity
	Text        []byte // UTF-8
}

// frame returns the message behind its length (RFC 5425, 4.3).
func (m Message) frame() []byte {
	header := fmt.Sprintf("<%d>1 %s %s %s - %s - \ufeff", m.Priority, m.Time.UTC().Format("2006-01-02T15:04:05.000Z"),
		name(m.Host, 255), name(m.Application, 48), name(m.ID, 32))
	return append([]byte(strconv.Itoa(len(header)+len(m.Text))+" "+header), m.Text...)
}

// name fits text to a header field: visible ASCII, or "-" for none (RFC 5424, 6).
func name(text string, limit int) string {
	if text == "" {
		return "-"
	}
	text = strings.Map(func(r rune) rune {
		if r < '!' || r > '~' {
			return '_'
		}
		return r
	}, text)
	return text[:min(len(text), limit)]
}
