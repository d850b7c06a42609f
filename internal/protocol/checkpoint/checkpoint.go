// Package checkpoint speaks for a Merkle log (RFC 6962): signed statements of
// its size and root in the C2SP tlog-checkpoint format, and the proofs that
// are checked against them.
//
// A log keeps a [Frontier], stores the hashes that it yields, and calls [Sign].
// Anyone with the public key calls [Open], and needs no access to the log to
// check a [Proof].
package checkpoint

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// MaxSize bounds a signed checkpoint, with room for witnesses' signatures.
const MaxSize = 64 << 10

// maxLeaves keeps the index of every stored hash within an int64.
const maxLeaves = 1 << 60

var errNotACheckpoint = errors.New("not a checkpoint: expected origin, size, root, an empty line and a signature")

// Signed is a checkpoint as a C2SP signed note.
type Signed string

// Sign states the size and root of a tree. The origin is the key's name.
func Sign(tree tlog.Tree, signer note.Signer) (Signed, error) {
	text := fmt.Sprintf("%s\n%d\n%s\n", signer.Name(), tree.N, tree.Hash)
	signed, err := note.Sign(&note.Note{Text: text}, signer)
	return Signed(signed), err
}

// Open returns the tree of a checkpoint that key has signed.
func Open(signed Signed, key note.Verifier) (tlog.Tree, error) {
	if len(signed) > MaxSize {
		return tlog.Tree{}, fmt.Errorf("a checkpoint is at most %d bytes", MaxSize)
	}
	opened, err := note.Open([]byte(signed), note.VerifierList(key))
	switch {
	case errors.As(err, new(*note.UnverifiedNoteError)):
		return tlog.Tree{}, fmt.Errorf("the checkpoint is not signed with the key of %s", key.Name())
	case errors.As(err, new(*note.InvalidSignatureError)):
		return tlog.Tree{}, errors.New("the checkpoint was changed after it was signed")
	case err != nil:
		return tlog.Tree{}, errNotACheckpoint
	}
	return parse(opened.Text, key.Name())
}

func parse(text, origin string) (tlog.Tree, error) {
	lines := strings.SplitN(text, "\n", 4)
	if len(lines) < 4 || lines[0] != origin {
		return tlog.Tree{}, fmt.Errorf("the signed text is not a checkpoint of %s", origin)
	}
	size, err := strconv.ParseInt(lines[1], 10, 64)
	if err != nil || size < 0 || size > maxLeaves || strconv.FormatInt(size, 10) != lines[1] {
		return tlog.Tree{}, errors.New("the checkpoint's second line is not a size")
	}
	root, err := tlog.ParseHash(lines[2])
	if err != nil {
		return tlog.Tree{}, errors.New("the checkpoint's third line is not a root hash")
	}
	return tlog.Tree{N: size, Hash: root}, nil
}

// Tidy undoes what mail and editors do to the white space of a checkpoint that
// a person has kept. It vouches for nothing: [Open] checks the result.
func Tidy(kept string) (Signed, error) {
	var text, signatures strings.Builder
	for line := range strings.Lines(kept) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "— ") {
			signatures.WriteString(line + "\n")
		} else if line != "" {
			text.WriteString(line + "\n")
		}
	}
	if text.Len() == 0 || signatures.Len() == 0 {
		return "", errNotACheckpoint
	}
	return Signed(text.String() + "\n" + signatures.String()), nil
}
