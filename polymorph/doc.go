// Package polymorph implements polymorphic identities and pseudonyms in the
// formats of the Dutch BSNk.
package polymorph
