// Package polymorph implements polymorphic identities and pseudonyms, in the
// formats of the Dutch BSNk. It does no I/O and needs no cgo.
//
// # Decrypting
//
// A service provider has a few key files and receives messages in base64:
//
//	ring, err := polymorph.ParseKeyRing(pseudonymKey, closingKey, schemeKeyZ)
//	message, err := polymorph.ParseMessage(received)
//	pseudonym, err := ring.DecryptPseudonym(message)
//	fmt.Println(pseudonym.Base64())
//
// [KeyRing.DecryptIdentity] does the same for an encrypted BSN. Both verify the
// signature first. Make the [KeyRing] once and share it between goroutines. Key
// files that arrive in a CMS envelope are opened with package
// [github.com/sluier-eid/sluier/polymorph/envelope].
//
// # The scheme
//
// Each role has a type that holds its keys and no others:
//
//   - An [Authority] makes everyone's keys, and never sees a message.
//   - An [Activator] turns a [BSN] into a [PIP]: an encrypted identity and
//     pseudonym that is not yet meant for any service provider.
//   - A means of login keeps the PIP, and hands out a copy from
//     [PIP.Randomize] that cannot be linked to any other.
//   - A [Transformer] turns that copy into an encrypted identity (VI) or
//     pseudonym (VP) for one recipient, without learning whose it is.
//   - The recipient's [KeyRing] opens it. A person's [Pseudonym] is the same at
//     each login, and different at every recipient.
//
// [SchemeKeys] are the public keys. A [CardIssuer] checks that a PIP belongs to
// the person whose card it goes on.
//
// # Randomness, time and secrets
//
// A nil rand argument means crypto/rand. Any other source must be as good,
// except in tests. The package never reads the clock: time comes in an [Audit].
//
// Keys, messages and personal values print as "[redacted]" in fmt and log/slog.
// A method that reveals one says so, and marshalling always does. Errors hold
// neither secrets nor personal data. Package fmt does not ask an unexported
// field how to print, so a type that keeps one of these there must redact itself.
//
// # Compatibility
//
// Messages, pseudonyms and key files have BSNk's formats. How BSNk derives keys
// from its master keys is not public, so an Authority has derivations of its
// own: a recipient cannot tell the difference, but it will not get the
// pseudonyms that BSNk would give. Those derivations stay as they are, and later
// releases will read what MarshalBinary writes today.
package polymorph
