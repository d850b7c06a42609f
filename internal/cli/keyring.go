package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	// maxValueFile leaves room for UTF-16.
	maxValueFile = 2 * polymorph.MaxSize
	maxKeyFolder = 10_000
)

var errSealedKey = errors.New("it is a key envelope; open it first with 'sluier key open'")

// ringFlags name a recipient's keys.
type ringFlags struct{ paths, schemeKeys []string }

func (f *ringFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.paths, "keys", nil, "`PATH` of a key file or a folder of them; may be repeated")
	cobra.CheckErr(cmd.MarkFlagRequired("keys"))
}

func (f *ringFlags) load(cmd *cobra.Command) (*polymorph.KeyRing, error) {
	var keys []*polymorph.Key
	for _, encoded := range f.schemeKeys {
		found, err := polymorph.ParseKeys([]byte(encoded))
		if err != nil || slices.ContainsFunc(found, isSecretKey) {
			return nil, usagef("--scheme-key takes the base64 of a point on brainpoolP320r1; give a key file to --keys")
		}
		keys = append(keys, found...)
	}
	for _, path := range f.paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("--keys: %w", err)
		}
		var found []*polymorph.Key
		if info.IsDir() {
			found, err = readKeyFolder(path, cmd.ErrOrStderr())
		} else {
			found, err = readKeyFile(path)
		}
		if err != nil {
			return nil, err
		}
		keys = append(keys, found...)
	}
	if !slices.ContainsFunc(keys, isSecretKey) {
		return nil, errors.New("--keys holds no secret key file; folders within a folder are not searched, and envelopes must first be opened with 'sluier key open'")
	}
	return polymorph.NewKeyRing(keys...)
}

func isSecretKey(k *polymorph.Key) bool { return !k.Label().Type.Public() }

// readKeyFolder passes over other files in silence. It warns of a key file that
// is damaged or unreadable, but goes on, since no message may call for it.
func readKeyFolder(folder string, warnings io.Writer) ([]*polymorph.Key, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	if len(entries) > maxKeyFolder {
		return nil, fmt.Errorf("%s has more than %d files; give the keys a folder of their own", folder, maxKeyFolder)
	}
	var keys []*polymorph.Key
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if !isFile(path) {
			continue
		}
		found, err := readKeyFile(path)
		if err != nil && !errors.Is(err, polymorph.ErrNotKeyFile) && !errors.Is(err, text.ErrTooLarge) && !errors.Is(err, errSealedKey) {
			fmt.Fprintln(warnings, "sluier: skipping", err)
		}
		keys = append(keys, found...)
	}
	return keys, nil
}

func readKeyFile(path string) ([]*polymorph.Key, error) {
	raw, err := text.ReadRaw(path, maxValueFile)
	if err != nil {
		return nil, err
	}
	content := textOrDER(raw)
	if len(content) > polymorph.MaxSize {
		return nil, fmt.Errorf("%s: %w for a key file", path, text.ErrTooLarge)
	}
	keys, err := polymorph.ParseKeys(content)
	if errors.Is(err, polymorph.ErrNotKeyFile) {
		if _, notSealed := parseEnvelope(content); notSealed == nil {
			err = errSealedKey
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return keys, nil
}

// textOrDER decodes a file as text, unless it is DER. That starts with the tag
// of a SEQUENCE, which is also the digit 0, and holds the tag of an OID.
func textOrDER(raw []byte) []byte {
	const sequence, objectIdentifier = 0x30, 0x06
	if len(raw) > 0 && raw[0] == sequence && slices.Contains(raw, objectIdentifier) {
		return raw
	}
	if decoded, err := text.Decode(raw); err == nil {
		return decoded
	}
	return raw
}

// isFile follows links, and is false for a folder, pipe or device.
func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
