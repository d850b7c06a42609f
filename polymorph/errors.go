package polymorph

import (
	"errors"
	"fmt"
)

// Errors wrap these where a caller may want to tell causes apart.
var (
	// ErrMalformed means that the input does not have the form it should.
	ErrMalformed = errors.New("malformed")
	// ErrOtherStructure comes with ErrMalformed when the input is meant for
	// another parser, such as a pseudonym given to [ParseMessage].
	ErrOtherStructure = errors.New("wrong structure")
	// ErrNoKey means that a key that the input calls for is not at hand.
	ErrNoKey = errors.New("missing key")
	// ErrSignature means that the input was altered or forged, or that a
	// scheme key is not the one it was signed with.
	ErrSignature = errors.New("invalid signature")
	// ErrNotKeyFile means that a file holds no key of the scheme, as opposed
	// to a damaged one.
	ErrNotKeyFile = errors.New("not a key file of the scheme")
)

func malformed(what string, cause error) error {
	return fmt.Errorf("%w %s: %w", ErrMalformed, what, cause)
}
