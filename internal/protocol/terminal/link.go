package terminal

// Over HTTP, a reading is a link that the citizen takes from the browser to the
// client. The client posts each call as JSON to LINK/CALL, and gets the answer
// with status 200 or a [pca.Refusal] with status 422.

// LinkPath is what the path of a link holds, before its token.
const LinkPath = "/eid/read/"

// AttemptHeader comes with the answer to [CallStart] and goes with each later
// call, so that knowing the link is not enough to join in.
const AttemptHeader = "Sluier-Attempt"

// MaxMessage bounds a call and an answer.
const MaxMessage = 64 << 10

// A Call names one of the [Calls], or the question that comes before them.
type Call string

// The calls.
const (
	CallOffer          Call = "offer" // answered by an [Offer]
	CallStart          Call = "start"
	CallInfo           Call = "info"
	CallSignature      Call = "signature"
	CallSecureCommands Call = "secure-commands"
	CallPrepareEAC     Call = "prepare-eac"
	CallPreparePCA     Call = "prepare-pca"
	CallData           Call = "data" // answered by a [Receipt]
	CallAbort          Call = "abort"
)

// An Offer is what the client tells the citizen before it asks for the PIN.
type Offer struct {
	Purpose Purpose `json:"purpose"`
	Privacy string  `json:"privacy"` // the URL of the privacy statement
}

// A Purpose is why a card is read.
type Purpose string

// The purposes.
const (
	ForLogin      Purpose = "login"
	ForActivation Purpose = "activate"
	ForUnblocking Purpose = "unblock"
	ForTest       Purpose = "test"
)

// A Receipt ends a reading, which counts only once URL is opened in the browser
// that the link came from.
type Receipt struct {
	URL string `json:"url"`
}
