package cardtest

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// Wire is a card behind a link that can change what crosses it.
type Wire struct {
	*card.Card
	Relay func(command []byte, send func([]byte) []byte) []byte
}

// Transmit hands the command to Relay.
func (w Wire) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	return w.Relay(command, func(command []byte) []byte { return Must(w.Card.Transmit(ctx, command)) }), nil
}

// Expect fails the test unless err is a refusal for this reason, or is nil and
// the reason is empty.
func Expect(t testing.TB, err error, reason pca.Reason) {
	t.Helper()
	if pca.ReasonOf(err) != reason || reason == "" && err != nil {
		t.Fatalf("got %q (%v), want %q", pca.ReasonOf(err), err, reason)
	}
}

// Hex decodes hexadecimal digits, with or without spaces.
func Hex(digits string) []byte { return Must(hex.DecodeString(strings.ReplaceAll(digits, " ", ""))) }

// Vector is an object in a file of test vectors.
type Vector map[string]json.RawMessage

// Load reads a file of the card vectors.
func Load(t testing.TB, name string) Vector {
	t.Helper()
	return decode[Vector](Must(os.ReadFile(testpeer.Vectors(t, "card/"+name+".json"))))
}

func decode[T any](raw []byte) (value T) {
	if err := json.Unmarshal(raw, &value); err != nil {
		panic(err)
	}
	return value
}

// In returns a member that is an object.
func (v Vector) In(name string) Vector { return decode[Vector](v[name]) }

// List returns a member that is a list of objects.
func (v Vector) List(name string) []Vector { return decode[[]Vector](v[name]) }

// Text returns a member that is a string.
func (v Vector) Text(name string) string { return decode[string](v[name]) }

// Bytes returns members that are hexadecimal, joined.
func (v Vector) Bytes(names ...string) (joined []byte) {
	for _, name := range names {
		joined = append(joined, Hex(v.Text(name))...)
	}
	return joined
}
