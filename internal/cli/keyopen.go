package cli

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

func keyCommand() *cobra.Command {
	return group("key", "Protect, back up and renew keys, and open a provider's key files",
		keyOpenCommand(), keyListCommand(), keyEncryptCommand(), keyRelockCommand(), keySplitCommand(), keyRestoreCommand(),
		keyProviderCommand(), keySetCommand(), keySigningCommand(), keyCertificatesCommand())
}

func keyOpenCommand() *cobra.Command {
	var rsaPath, folder string
	cmd := &cobra.Command{
		Use:   "open --rsa-key FILE --out DIR ENVELOPE...",
		Short: "Take key files out of the CMS envelopes they came in",
		Long: `Take key files out of their CMS envelopes (DER, PEM or base64) and print the names
of the files written. Only the owner can read those, and none is overwritten.
With "--out -" the key files themselves go to standard output.`,
		Example: "  sluier key open --rsa-key provider.key --out keys/ *.p7",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, envelopes []string) error {
			private, err := readEnvelopeKey(rsaPath)
			if err != nil {
				return err
			}
			opened := make([]openedKey, len(envelopes))
			for i, path := range envelopes {
				if opened[i], err = openEnvelope(path, private); err != nil {
					return err
				}
			}
			for _, key := range opened {
				output := key.file
				if folder != "-" {
					path, err := key.save(folder)
					if err != nil {
						return err
					}
					output = []byte(path + "\n")
				}
				if _, err := cmd.OutOrStdout().Write(output); err != nil {
					return err
				}
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&rsaPath, "rsa-key", "", "`FILE` with the private key of the certificate that the envelopes are for")
	cmd.Flags().StringVar(&folder, "out", "", "`DIR` to write the key files to")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("rsa-key"), cmd.MarkFlagRequired("out")))
	return cmd
}

// An openedKey is a key file exactly as it was sealed.
type openedKey struct {
	name string
	file []byte
}

func openEnvelope(path string, private *rsa.PrivateKey) (openedKey, error) {
	raw, err := text.ReadRaw(path, maxValueFile)
	if err != nil {
		return openedKey{}, err
	}
	sealed, err := parseEnvelope(textOrDER(raw))
	if err != nil {
		return openedKey{}, fmt.Errorf("%s: %w", path, err)
	}
	file, err := sealed.Open(private)
	if err != nil {
		return openedKey{}, fmt.Errorf("%s: %w", path, err)
	}
	keys, err := polymorph.ParseKeys(textOrDER(file))
	if err != nil {
		return openedKey{}, fmt.Errorf("what is in %s: %w", path, err)
	}
	return openedKey{keys[0].Label().FileName(), file}, nil
}

func parseEnvelope(content []byte) (*envelope.Envelope, error) {
	return envelope.Parse(unarmored(content, "CMS", "PKCS7"))
}

// unarmored returns the DER of the first PEM block whose name ends in one of the
// suffixes, or the decoding of bare base64, or else the content as it is.
func unarmored(content []byte, suffixes ...string) []byte {
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		for _, suffix := range suffixes {
			if strings.HasSuffix(block.Type, suffix) {
				return block.Bytes
			}
		}
	}
	if der, err := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(content), nil)); err == nil {
		return der
	}
	return content
}

func readEnvelopeKey(path string) (*rsa.PrivateKey, error) {
	raw, err := text.ReadRaw(path, maxValueFile)
	if err != nil {
		return nil, err
	}
	content := textOrDER(raw)
	der := unarmored(content, "PRIVATE KEY")
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		parsed, err = x509.ParsePKCS1PrivateKey(der)
	}
	switch key, isRSA := parsed.(*rsa.PrivateKey); {
	case err == nil && isRSA:
		return key, nil
	case bytes.Contains(content, []byte("ENCRYPTED")):
		return nil, fmt.Errorf("%s has a passphrase; remove it with 'openssl pkey'", path)
	}
	return nil, fmt.Errorf("%s is not an RSA private key in PKCS #8 or PKCS #1; take one out of a .p12 file with 'openssl pkcs12 -nocerts -nodes'", path)
}

// save accepts a file that is already there if it is the same.
func (key openedKey) save(folder string) (string, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	path := filepath.Join(folder, key.name)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		if there, err := text.ReadRaw(path, maxValueFile); err != nil || !bytes.Equal(there, key.file) {
			return "", fmt.Errorf("%s exists and holds something else; move it away or choose another --out", path)
		}
		return path, nil
	}
	if err != nil {
		return "", err
	}
	_, err = file.Write(key.file)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	return path, nil
}
