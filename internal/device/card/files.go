package card

import (
	"encoding/binary"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

type file struct {
	content  []byte
	readable func(*access) bool
}

func always(*access) bool      { return true }
func afterPACE(a *access) bool { return a.password != 0 }
func afterTA(a *access) bool   { return a.terminal.proven }

// The document names its holder, so a PIN entry for a login must not open it.
func afterMRZ(a *access) bool { return a.password == pace.MRZ }

// directory lists the files of the selected application.
func (c *Card) directory() map[apdu.FileID]file {
	d, files := &c.memory.Content, map[apdu.FileID]file{}
	add := func(id apdu.FileID, content []byte, readable func(*access) bool) {
		if len(content) > 0 {
			files[id] = file{content, readable}
		}
	}
	switch c.session.application {
	case c.profile.Document:
		for id, content := range d.Document.Files {
			add(id, content, afterMRZ)
		}
	case c.profile.Application:
		if c.profile.EAC == eac.V1 {
			add(pca.FileDG14, d.Batch.DG14, afterPACE)
			add(pca.FileSOD, d.Batch.SOD, afterPACE)
			add(pca.FileCVCA, eac.EncodeCVCAFile(d.Anchors.Names()), afterPACE)
		}
	default:
		add(pca.FileDirectory, c.profile.Directory(), always)
		add(pca.FileCardAccess, d.Batch.CardAccess, always)
		add(pca.FileCardSecurity, d.Batch.CardSecurity, afterTA)
	}
	return files
}

func (c *Card) selectRoot(command apdu.Command) apdu.Response {
	if len(command.Data) > 0 && string(command.Data) != "\x3F\x00" {
		return status(apdu.FileNotFound)
	}
	c.session.application, c.session.file = "", nil
	return status(apdu.OK)
}

func (c *Card) selectApplication(command apdu.Command) apdu.Response {
	aid := apdu.AID(command.Data)
	if aid != c.profile.Application && aid != c.profile.Document {
		return status(apdu.FileNotFound)
	}
	c.session.application, c.session.file = aid, nil
	// This is how a licence says that its PIN is still the initial one.
	if c.profile.Type == pca.Licence && aid == c.profile.Application && c.session.password == pace.PIN && !c.memory.Content.OwnPIN {
		return status(apdu.Counter(c.memory.PINTries))
	}
	return status(apdu.OK)
}

func (c *Card) selectFile(command apdu.Command) apdu.Response {
	if len(command.Data) != 2 {
		return status(apdu.WrongLength)
	}
	found, ok := c.directory()[apdu.FileID(binary.BigEndian.Uint16(command.Data))]
	if !ok {
		return status(apdu.FileNotFound)
	}
	c.session.file = &found
	return status(apdu.OK)
}

// selectShort selects by short identifier, which is the low byte of the long one.
func (c *Card) selectShort(short byte) bool {
	for id, found := range c.directory() {
		if byte(id) == short && short != 0 {
			c.session.file = &found
			return true
		}
	}
	return false
}

func (c *Card) read(command apdu.Command) apdu.Response {
	s, offset := &c.session, int(command.Params)
	if p1 := byte(offset >> 8); p1&0x80 != 0 {
		if !c.selectShort(p1 &^ 0x80) {
			return status(apdu.FileNotFound)
		}
		offset &= 0xFF
	}
	switch {
	case command.Le == 0 || len(command.Data) > 0:
		return status(apdu.WrongLength)
	case s.file == nil:
		return status(apdu.NoCurrentFile)
	case !s.file.readable(&s.access):
		return status(apdu.SecurityNotSatisfied)
	case offset >= len(s.file.content):
		return status(apdu.WrongOffset)
	}
	rest, n := s.file.content[offset:], command.Le
	if s.channel != nil {
		n = min(n, apdu.MaxRead)
	}
	return success(rest[:min(n, len(rest))])
}

// signChallenge is Active Authentication.
func (c *Card) signChallenge(command apdu.Command) apdu.Response {
	if c.session.application != c.profile.Document || !afterMRZ(&c.session.access) {
		return status(apdu.SecurityNotSatisfied)
	}
	if len(command.Data) != mrtd.ChallengeSize {
		return status(apdu.WrongLength)
	}
	signature, err := mrtd.Sign(c.rand, c.memory.Content.Document.Key, command.Data)
	if err != nil {
		return status(apdu.InternalError)
	}
	return success(signature)
}
