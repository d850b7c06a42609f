package apdu

import (
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// AID names an application.
type AID string

// FileID names a file within the master file or an application.
type FileID uint16

// P1 and P2 of SELECT.
const (
	ByRoot     = 0x000C
	ByRootInfo = 0x0000 // the card may answer with control information
	ByFileID   = 0x020C
	ByName     = 0x040C
)

// MaxRead is the most that a protected short response can hold.
const MaxRead = 223

// MaxFile is the size of the largest file that is read. The files of a login
// and of a document check stay below 3 kB.
const MaxFile = 16 << 10

// SelectApplication returns the command that selects an application.
func SelectApplication(aid AID) Command {
	return Command{Instruction: Select, Params: ByName, Data: []byte(aid)}
}

// SelectFile returns the command that selects a file.
func SelectFile(id FileID) Command {
	return Command{Instruction: Select, Params: ByFileID, Data: []byte{byte(id >> 8), byte(id)}}
}

// Read returns the command that reads from the selected file.
func Read(offset, length int) Command {
	return Command{Instruction: ReadBinary, Params: uint16(offset), Le: length}
}

// Download collects the selected file, which holds one data object. Start with
// an empty one and the command Read(0, MaxRead).
type Download []byte

// Add takes the response to a READ BINARY and returns the next one, unless the
// file is complete.
func (d *Download) Add(r Response) (next Command, complete bool, err error) {
	if r.Status != OK && r.Status != EndOfFile {
		return Command{}, false, fmt.Errorf("reading a file gave status %v", r.Status)
	}
	if len(r.Data) == 0 {
		return Command{}, false, errors.New("the file ends early")
	}
	*d = append(*d, r.Data...)
	size, err := tlv.Size(*d)
	switch {
	case err != nil:
		return Command{}, false, err
	case size > MaxFile:
		return Command{}, false, fmt.Errorf("the file has %d bytes; the limit is %d", size, MaxFile)
	case len(*d) >= size:
		*d = (*d)[:size]
		return Command{}, true, nil
	}
	return Read(len(*d), min(size-len(*d), MaxRead)), false, nil
}
