//go:build !pkcs11

package hsm

import "errors"

var errAbsent = errors.New("this program has no PKCS #11: build it with 'CGO_ENABLED=1 go build -tags pkcs11 ./cmd/sluier'")

func (address) wrap([]byte) ([]byte, error)   { return nil, errAbsent }
func (address) unwrap([]byte) ([]byte, error) { return nil, errAbsent }
