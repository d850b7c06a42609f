package checkpoint

import (
	"crypto/rand"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

const (
	origin = "login.example/audit"
	// The root of the records "a", "b" and "c" by RFC 6962.
	abc = "NmQuc8JUCrEh46a/lUWwokmCzYMOsT080Z3jzmwCHsE="
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey() (note.Signer, note.Verifier) {
	private, public, _ := note.GenerateKey(rand.Reader, origin)
	return must(note.NewSigner(private)), must(note.NewVerifier(public))
}

// grow returns the tree after each of the one-byte records, and its stored hashes.
func grow(records string) (trees []tlog.Tree, stored tlog.HashReader) {
	var f Frontier
	var flat []byte
	trees = []tlog.Tree{f.Tree()}
	for i := range len(records) {
		flat = f.Append(flat, tlog.RecordHash([]byte{records[i]}))
		trees = append(trees, f.Tree())
	}
	return trees, tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, _ error) {
		for _, i := range indexes {
			hashes = append(hashes, tlog.Hash(flat[i*tlog.HashSize:]))
		}
		return hashes, nil
	})
}

func TestFrontier(t *testing.T) {
	trees, stored := grow(strings.Repeat("abc", 50))
	if trees[0].Hash.String() != "47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=" || trees[3].Hash.String() != abc {
		t.Errorf("roots %v and %v", trees[0], trees[3])
	}
	for _, tree := range trees[1:] {
		read := must(ReadFrontier(tree.N, stored))
		if want := must(tlog.TreeHash(tree.N, stored)); tree.Hash != want || read.Tree() != tree {
			t.Errorf("at %d: grown %v, read %v, want %v", tree.N, tree.Hash, read.Tree().Hash, want)
		}
	}
}

func TestOpen(t *testing.T) {
	signer, key := newKey()
	stranger, _ := newKey()
	tree := tlog.Tree{N: 3, Hash: must(tlog.ParseHash(abc))}
	signed := must(Sign(tree, signer))
	if !strings.HasPrefix(string(signed), origin+"\n3\n"+abc+"\n\n— "+origin+" ") {
		t.Errorf("signed as %q", signed)
	}
	text := func(text string) Signed { return Signed(must(note.Sign(&note.Note{Text: text}, signer))) }
	for _, test := range []struct {
		signed Signed
		want   string
	}{
		{signed, ""},
		{text(origin + "\n3\n" + abc + "\nan extension\n"), ""},
		{must(Tidy("\n " + strings.ReplaceAll(strings.TrimSpace(string(signed)), "\n", " \n\n"))), ""},
		{must(Sign(tree, stranger)), "not signed with the key"},
		{Signed(strings.Replace(string(signed), "\n3\n", "\n2\n", 1)), "changed after"},
		{"", "not a checkpoint"},
		{Signed(strings.Repeat("x", MaxSize+1)), "at most"},
		{text("another.example\n3\n" + abc + "\n"), "not a checkpoint of"},
		{text(origin + "\n03\n" + abc + "\n"), "not a size"},
		{text(origin + "\n-3\n" + abc + "\n"), "not a size"},
		{text(origin + "\n3\nabc\n"), "not a root"},
	} {
		got, err := Open(test.signed, key)
		if test.want == "" && (err != nil || got != tree) || test.want != "" && (err == nil || !strings.Contains(err.Error(), test.want)) {
			t.Errorf("%.80q: got %v, want %q", test.signed, err, test.want)
		}
	}
}

func TestProof(t *testing.T) {
	signer, key := newKey()
	trees, stored := grow("abcdefg")
	forks, _ := grow("aXcdefgh")
	sign := func(tree tlog.Tree) Signed { return must(Sign(tree, signer)) }
	since := func(n int64) *Consistency { return must(ProveConsistency(trees[7], n, stored)) }
	path := must(tlog.ProveRecord(7, 2, stored))
	for name, test := range map[string]struct {
		inclusion   *Inclusion
		consistency *Consistency
		earlier     Signed
		holds       bool
	}{
		"a record":             {&Inclusion{2, "c", path}, nil, "", true},
		"in the kept tree":     {&Inclusion{2, "c", path}, nil, sign(trees[7]), true},
		"growth":               {nil, since(3), sign(trees[3]), true},
		"growth from nothing":  {nil, since(0), sign(trees[0]), true},
		"another record":       {&Inclusion{2, "d", path}, nil, "", false},
		"another place":        {&Inclusion{3, "c", path}, nil, "", false},
		"a fork":               {nil, since(3), sign(forks[3]), false},
		"a fork of equal size": {nil, since(7), sign(forks[7]), false},
		"a shorter log":        {nil, &Consistency{Size: 8}, sign(forks[8]), false},
		"another start":        {nil, since(0), sign(trees[3]), false},
		"no link":              {&Inclusion{2, "c", path}, nil, sign(trees[3]), false},
		"nothing to check":     {nil, since(3), "", false},
	} {
		if _, err := (Proof{sign(trees[7]), test.inclusion, test.consistency}).Check(key, test.earlier); (err == nil) != test.holds {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	signer, key := newKey()
	f.Add(origin + "\n3\n" + abc + "\n")
	f.Fuzz(func(t *testing.T, text string) {
		if tidy, err := Tidy(text); err == nil && must(Tidy(string(tidy))) != tidy {
			t.Errorf("%q is not tidy", tidy)
		}
		if tree, err := parse(text, origin); err == nil && must(Open(must(Sign(tree, signer)), key)) != tree {
			t.Errorf("%v does not survive signing", tree)
		}
	})
}
