package apdu

import (
	"bytes"
	"reflect"
	"testing"
)

func TestTheFourCases(t *testing.T) {
	for wire, want := range map[string]Command{
		"\x00\xA4\x00\x0C":                 {Instruction: Select, Params: ByRoot},
		"\x00\xB0\x01\x02\x00":             Read(0x0102, Any),
		"\x00\xA4\x02\x0C\x02\x01\x1C":     SelectFile(0x011C),
		"\x10\x86\x00\x00\x02\x7C\x00\x16": {Class: Chained, Instruction: GeneralAuthenticate, Data: []byte{0x7C, 0}, Le: 22},
	} {
		if got, err := ParseCommand([]byte(wire)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("% X: read %#v, %v", wire, got, err)
		}
		if got, err := want.Encode(); err != nil || string(got) != wire {
			t.Errorf("% X: wrote % X, %v", wire, got, err)
		}
	}
}

func TestWhatIsNotAShortCommand(t *testing.T) {
	for _, wire := range []string{"", "\x00\xA4\x00", "\x00\xB0\x00\x00\x00\x01\x00", "\x00\xA4\x02\x0C\x02\x01", "\x00\xA4\x02\x0C\x01\x01\x00\x00"} {
		if _, err := ParseCommand([]byte(wire)); err == nil {
			t.Errorf("% X passed", wire)
		}
	}
	if _, err := (Command{Data: make([]byte, MaxData+1)}).Encode(); err == nil {
		t.Error("256 bytes of data were encoded")
	}
}

func TestDownload(t *testing.T) {
	for name, c := range map[string]struct {
		response Response
		next     Command
		file     string
		fails    bool
	}{
		"whole, with filler": {response: Response{[]byte("\x60\x01\x07\x00\x00"), EndOfFile}, file: "\x60\x01\x07"},
		"more to come":       {response: Response{[]byte("\x60\x09\x07"), OK}, next: Read(3, 8)},
		"much more to come":  {response: Response{[]byte("\x60\x82\x10\x00"), OK}, next: Read(4, MaxRead)},
		"too large":          {response: Response{[]byte("\x60\x82\x40\x00"), OK}, fails: true},
		"no progress":        {response: Response{nil, OK}, fails: true},
		"not allowed":        {response: Response{nil, SecurityNotSatisfied}, fails: true},
	} {
		var d Download
		next, complete, err := d.Add(c.response)
		if (err != nil) != c.fails || !reflect.DeepEqual(next, c.next) || complete != (c.file != "") || complete && string(d) != c.file {
			t.Errorf("%s: %#v, %t, %v", name, next, complete, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x10\x86\x00\x00\x02\x7C\x00\x00"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if command, err := ParseCommand(wire); err == nil {
			if again, err := command.Encode(); err != nil || !bytes.Equal(again, wire) {
				t.Errorf("command came back as %X, %v", again, err)
			}
		}
		if response, err := ParseResponse(wire); err == nil {
			if _, _, _ = new(Download).Add(response); !bytes.Equal(response.Encode(), wire) {
				t.Errorf("response came back as %X", response.Encode())
			}
		}
	})
}
