package sm

import (
	"bytes"
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// The standards' examples are run in package eac, where their curves are.

func channel() *Channel { return &Channel{Keys: AES256.Keys([]byte("secret"), nil)} }

func TestEveryBitOfACommandIsProtected(t *testing.T) {
	wire, _ := channel().WrapCommand(apdu.Command{Instruction: apdu.Select, Params: 0x020C, Data: []byte{1, 2}, Le: 8}).Encode()
	// The last byte is the outer Le, which the standard leaves outside the MAC.
	for bit := range 8 * (len(wire) - 1) {
		changed := bytes.Clone(wire)
		changed[bit/8] ^= 1 << (bit % 8)
		if command, err := apdu.ParseCommand(changed); err == nil {
			if _, err := channel().UnwrapCommand(command); err == nil {
				t.Errorf("bit %d can change", bit)
			}
		}
	}
}

func TestTheStatusInTheClearIsIgnored(t *testing.T) {
	response := channel().WrapResponse(apdu.Response{Status: apdu.Blocked})
	response.Status = apdu.OK
	if plain, err := channel().UnwrapResponse(response); err != nil || plain.Status != apdu.Blocked {
		t.Errorf("%v, %v", plain.Status, err)
	}
	if _, err := channel().UnwrapResponse(apdu.Response{Status: apdu.OK}); !errors.Is(err, ErrMissing) {
		t.Errorf("a bare status: %v", err)
	}
}

func TestBothChainingsFitShortAPDUs(t *testing.T) {
	for size := range 700 {
		command := apdu.Command{Instruction: apdu.PerformSecurityOperation, Data: make([]byte, size)}
		for _, piece := range append(channel().SplitThenWrap(command), channel().WrapThenSplit(command)...) {
			if _, err := piece.Encode(); err != nil {
				t.Fatalf("%d bytes: %v", size, err)
			}
		}
	}
}

// FuzzUnwrap gives the input a correct MAC too, to reach the code behind it.
func FuzzUnwrap(f *testing.F) {
	f.Add(append(tlv.Encode(tagCryptogram, []byte{padded}, make([]byte, 16)), 0x99, 2, 0x90, 0))
	f.Add([]byte{0x87, 1, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := channel().UnwrapResponse(apdu.Response{Data: data}); err == nil {
			t.Error("a response passed without the key")
		}
		sender := channel()
		sender.SSC++
		_, _ = channel().UnwrapResponse(apdu.Response{Data: append(bytes.Clone(data), tlv.Encode(tagMAC, sender.mac(nil, data))...)})

		plain, err := channel().UnwrapCommand(channel().WrapCommand(apdu.Command{Data: data[:min(len(data), 4096)]}))
		if err != nil || !bytes.Equal(plain.Data, data[:min(len(data), 4096)]) {
			t.Errorf("the data came back as %X, %v", plain.Data, err)
		}
	})
}
