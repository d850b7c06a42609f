package tlv

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"testing"
)

func TestEncodingAgreesWithTheStandardLibrary(t *testing.T) {
	for _, size := range []int{0, 1, 127, 128, 255, 256, 65535} {
		value := make([]byte, size)
		want, _ := asn1.Marshal(asn1.RawValue{Class: asn1.ClassApplication, Tag: 0x49, IsCompound: true, Bytes: value})
		if got := Encode(0x7F49, value); !bytes.Equal(got, want) {
			t.Errorf("%d bytes: begins %X", size, got[:3])
		}
		if got, err := Unwrap(want, 0x7F49); err != nil || len(got) != size {
			t.Errorf("%d bytes: read %d, %v", size, len(got), err)
		}
	}
	for _, n := range []int{0, 127, 128, 256, 1<<23 - 1} {
		want, _ := asn1.Marshal(n)
		if object, _, _ := Next(want); !bytes.Equal(EncodeInt(n), want) || object.Int() != n {
			t.Errorf("%d: wrote %X, read %d", n, EncodeInt(n), object.Int())
		}
	}
}

func TestMalformed(t *testing.T) {
	for name, input := range map[string]string{
		"no length":         "\x7C",
		"half a tag":        "\x7F\x49",
		"endless tag":       "\x7F\x81\x81\x01\x00",
		"zero tag":          "\x00\x00",
		"indefinite length": "\x7C\x80\x00\x00",
		"long length":       "\x7C\x83\x00\x00\x01\x00",
		"half a length":     "\x7C\x82\x01",
		"short value":       "\x7C\x02\x00",
		"another tag":       "\x7D\x00",
		"a second object":   "\x7C\x00\x7C\x00",
		"nothing":           "",
	} {
		if _, err := Unwrap([]byte(input), 0x7C); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x7F\x49\x81\x03\x86\x01\x04\x02\x01\x05"))
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := Parse(data)
		var joined []byte
		for _, object := range list {
			joined = append(joined, object.Raw...)
			if value, err := Unwrap(Encode(object.Tag, object.Value), object.Tag); err != nil || !bytes.Equal(value, object.Value) {
				t.Errorf("%X does not survive encoding", object.Raw)
			}
		}
		if err == nil && !bytes.Equal(joined, data) {
			t.Error("the objects do not add up to the input")
		}
	})
}
