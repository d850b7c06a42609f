package apdu

import "fmt"

// Status is the status word, SW1 and SW2.
type Status uint16

// Status words of ISO/IEC 7816-4, 5.6.
const (
	OK                   Status = 0x9000
	Warning              Status = 0x6200
	EndOfFile            Status = 0x6282
	AuthenticationFailed Status = 0x6300
	MemoryFailure        Status = 0x6581
	WrongLength          Status = 0x6700
	LastCommandExpected  Status = 0x6883
	ChainingNotSupported Status = 0x6884
	SecurityNotSatisfied Status = 0x6982
	Blocked              Status = 0x6983
	ConditionsNotMet     Status = 0x6985
	NoCurrentFile        Status = 0x6986
	ProtectionMissing    Status = 0x6987
	ProtectionWrong      Status = 0x6988
	WrongData            Status = 0x6A80
	FileNotFound         Status = 0x6A82
	WrongParams          Status = 0x6A86
	ReferenceNotFound    Status = 0x6A88
	WrongOffset          Status = 0x6B00
	UnknownInstruction   Status = 0x6D00
	UnknownClass         Status = 0x6E00
	InternalError        Status = 0x6F00
)

const counter Status = 0x63C0

// Counter returns the status 63Cx, which says that x tries are left.
func Counter(tries int) Status { return counter | Status(tries&0x0F) }

// Tries returns the x of a status 63Cx.
func (s Status) Tries() (int, bool) { return int(s & 0x0F), s&0xFFF0 == counter }

// Bytes returns SW1 and SW2.
func (s Status) Bytes() []byte { return []byte{byte(s >> 8), byte(s)} }

func (s Status) String() string { return fmt.Sprintf("%04X", uint16(s)) }
