package brainpool

import (
	"bytes"
	"crypto/sha512"
	"encoding/asn1"
	"encoding/json"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

func TestVectors(t *testing.T) {
	data, err := os.ReadFile(testpeer.Vectors(t, "card/brainpool.json"))
	if err != nil {
		t.Fatal(err)
	}
	var file struct {
		Curves map[string]map[string]string
		ECDH   []map[string]string
	}
	if err := json.Unmarshal(data, &file); err != nil {
		t.Fatal(err)
	}
	c := file.Curves["brainpoolP320r1"]
	want := Parameters{mustHex(c["p"]), mustHex(c["a"]), mustHex(c["b"]), mustHex(c["gx"]), mustHex(c["gy"]), mustHex(c["n"])}
	if got := Params(); !reflect.DeepEqual(got, want) {
		t.Errorf("Params() = %x, want %x", got, want)
	}
	checked := 0
	for _, v := range file.ECDH {
		if v["curve"] != "brainpoolP320r1" {
			continue
		}
		point := func(name string) refPoint { return refPoint{fromHex(v["x"+name]), fromHex(v["y"+name])} }
		for own, other := range map[string]string{"a": "b", "b": "a"} {
			key := toScalar(fromHex(v["d"+own]))
			checkPoint(t, "public key", BaseMul(key), point(own))
			checkPoint(t, "shared point", point(other).point(t).Mul(key), point("z"))
		}
		checked++
	}
	if checked == 0 {
		t.Error("the file has no key agreement on this curve")
	}
}

func TestOpenSSL(t *testing.T) {
	program, dir := testpeer.Program(t, "openssl"), t.TempDir()
	openssl := func(args ...string) []byte {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir, cmd.Stderr = dir, t.Output()
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("openssl %v: %v", args, err)
		}
		return out
	}
	write := func(name string, data []byte) {
		t.Helper()
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	key, err := RandomScalar(seeded())
	if err != nil {
		t.Fatal(err)
	}
	public := BaseMul(key)
	der, _ := asn1.Marshal(struct {
		Version int
		Key     []byte
		Curve   asn1.ObjectIdentifier `asn1:"explicit,tag:0"`
	}{1, key.Bytes(), asn1.ObjectIdentifier{1, 3, 36, 3, 3, 2, 8, 1, 1, 9}})
	write("ours", der)

	if spki := openssl("ec", "-inform", "DER", "-in", "ours", "-pubout", "-outform", "DER", "-conv_form", "compressed"); !bytes.HasSuffix(spki, public.Compressed()) {
		t.Errorf("compressed public key %x is not in %x", public.Compressed(), spki)
	}

	openssl("ecparam", "-name", "brainpoolP320r1", "-genkey", "-noout", "-out", "theirs")
	spki := openssl("pkey", "-in", "theirs", "-pubout", "-outform", "DER")
	write("peer", spki)
	peer, err := ParsePoint(spki[len(spki)-PointSize:])
	if err != nil {
		t.Fatal(err)
	}
	want := openssl("pkeyutl", "-derive", "-keyform", "DER", "-inkey", "ours", "-peerform", "DER", "-peerkey", "peer")
	if got, err := peer.Mul(key).X(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("shared secret = %x, %v; want %x", got, err, want)
	}

	hash := sha512.Sum512([]byte("message"))
	for _, size := range []int{32, 48, 64} {
		digest := hash[:size]
		write("digest", digest)
		var rs struct{ R, S *big.Int }
		if _, err := asn1.Unmarshal(openssl("pkeyutl", "-sign", "-inkey", "theirs", "-in", "digest"), &rs); err != nil {
			t.Fatal(err)
		}
		if !VerifyECDSA(peer, digest, append(toBytes(rs.R), toBytes(rs.S)...)) {
			t.Errorf("OpenSSL's signature on %d bytes is refused", size)
		}
		signature, err := SignECDSA(seeded(), key, digest)
		if err != nil {
			t.Fatal(err)
		}
		rs.R, rs.S = fromBytes(signature[:Size]), fromBytes(signature[Size:])
		der, _ := asn1.Marshal(rs)
		write("signature", der)
		openssl("pkeyutl", "-verify", "-keyform", "DER", "-inkey", "ours", "-in", "digest", "-sigfile", "signature")
	}
}
