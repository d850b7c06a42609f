package age

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/creack/pty"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

var passphrase = []byte("zeven sloten tegelijk")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encrypt(t testing.TB, plain []byte) []byte {
	var file bytes.Buffer
	w, err := Encrypt(&file, passphrase, 1)
	check(t, err)
	_, err = w.Write(plain)
	check(t, errors.Join(err, w.Close()))
	return file.Bytes()
}

func decrypt(file, passphrase []byte) ([]byte, error) {
	r, err := Decrypt(bytes.NewReader(file), passphrase)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

// tool runs age, which takes a passphrase only from a terminal.
func tool(t *testing.T, mode string, input []byte) []byte {
	in, out := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out")
	check(t, os.WriteFile(in, input, 0o600))
	cmd := exec.CommandContext(t.Context(), testpeer.Program(t, "age"), mode, "-o", out, in)
	terminal, err := pty.Start(cmd)
	check(t, err)
	defer terminal.Close()
	_, err = terminal.Write(slices.Concat(passphrase, []byte("\n"), passphrase, []byte("\n")))
	check(t, errors.Join(err, cmd.Wait()))
	output, err := os.ReadFile(out)
	check(t, err)
	return output
}

func TestAgreesWithTheAgeTool(t *testing.T) {
	text := bytes.Repeat([]byte("sluier"), chunkSize)
	for _, size := range []int{1, chunkSize, 2*chunkSize + 1} {
		if !bytes.Equal(tool(t, "--decrypt", encrypt(t, text[:size])), text[:size]) {
			t.Errorf("age reads %d bytes differently", size)
		}
	}
	if plain, err := decrypt(tool(t, "--passphrase", text), passphrase); err != nil || !bytes.Equal(plain, text) {
		t.Errorf("reading what age wrote: %v", err)
	}
}

func TestRefusesWhatWasNotWritten(t *testing.T) {
	file := encrypt(t, make([]byte, 2*chunkSize))
	const sealed = chunkSize + 16
	head, first, last := file[:len(file)-2*sealed], file[len(file)-2*sealed:][:sealed], file[len(file)-sealed:]
	for name, damaged := range map[string][]byte{
		"without its last chunk": slices.Concat(head, first),
		"without chunks":         head,
		"reordered":              slices.Concat(head, last, first),
		"lengthened":             slices.Concat(file, []byte{0}),
		"too much work":          bytes.Replace(file, []byte(" 1\n"), []byte(" 40\n"), 1),
		"empty":                  nil,
	} {
		if _, err := decrypt(damaged, passphrase); err == nil {
			t.Errorf("%s: it opens", name)
		}
	}
	if _, err := decrypt(file, []byte("zes sloten")); !errors.Is(err, ErrPassphrase) {
		t.Errorf("another passphrase: %v", err)
	}
}

func FuzzDecrypt(f *testing.F) {
	f.Add(encrypt(f, []byte("genuine")))
	f.Fuzz(func(t *testing.T, file []byte) {
		if parts := header.FindSubmatch(file); parts != nil && len(parts[3]) > 1 {
			t.Skip("slow by design")
		}
		if plain, err := decrypt(file, passphrase); err == nil && string(plain) != "genuine" {
			t.Errorf("forged %q", plain)
		}
	})
}
