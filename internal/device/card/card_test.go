package card_test

import (
	"bytes"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

type move func(*reader) apdu.Status

var (
	ta move = (*reader).ta
	ca move = (*reader).ca

	wrongPIN = pca.PIN("00000").Password()
)

func withPIN(r *reader) apdu.Status { return r.pace(r.content.PIN.Password()) }
func withCAN(r *reader) apdu.Status { return r.pace(r.content.CAN.Password()) }
func withPUK(r *reader) apdu.Status { return r.pace(r.content.PUK.Password()) }
func withMRZ(r *reader) apdu.Status { return r.pace(cardtest.Document(r.profile.Type).Password()) }

func bothProven(r *reader) apdu.Status {
	first, second := ta, ca
	if r.profile.EAC == eac.V1 {
		first, second = ca, ta
	}
	if s := first(r); s != apdu.OK {
		return s
	}
	return second(r)
}

func send(commands ...apdu.Command) move {
	return func(r *reader) apdu.Status { return r.send(commands...).Status }
}

func raw(digits string) move {
	return func(r *reader) apdu.Status { return r.raw(cardtest.Hex(digits)).Status }
}

func retrieve(r *reader) apdu.Status {
	r.send(apdu.SelectApplication(r.profile.Application))
	return r.send(pca.Retrieve(cvc.PIP)...).Status
}

func openDocument(r *reader) apdu.Status {
	return r.send(apdu.SelectApplication(r.profile.Document)).Status
}

func readDocument(r *reader) apdu.Status {
	return r.send(apdu.SelectFile(mrtd.LayoutOf(r.profile.Type).Data.File), apdu.Read(0, apdu.Any)).Status
}

func do(change func(*reader)) move {
	return func(r *reader) apdu.Status {
		change(r)
		return apdu.OK
	}
}

func guessWrong(times int) move {
	return do(func(r *reader) {
		for range times {
			r.pace(wrongPIN)
		}
	})
}

func signTwice(r *reader) apdu.Status {
	challenge := r.present().Data
	r.send(eac.Prove(make([]byte, 80)))
	return r.send(r.proof(challenge)).Status
}

// Every move of a story but the last succeeds; the last has the given status.
func TestWhatTheCardAllows(t *testing.T) {
	const both, licence, identityCard = pca.DocumentType(""), pca.Licence, pca.IdentityCard
	s := cardtest.New(t)
	var (
		setPIN  = send(pca.SetPIN("54321"))
		unblock = send(apdu.Command{Instruction: apdu.ResetRetryCounter, Params: pca.UnblockParams})
		sign    = send(mrtd.Challenge(make([]byte, 8)))
		newKey  = do((*reader).drawKey)
		unwrap  = do(func(r *reader) { r.channel = nil })
		hold    = do(func(r *reader) { r.announced.Rights = cvc.PP })
	)
	for name, c := range map[string]struct {
		only  pca.DocumentType
		moves []move
		want  apdu.Status
	}{
		"a retrieval":              {both, []move{withPIN, bothProven, retrieve}, apdu.OK},
		"a second retrieval":       {both, []move{withPIN, bothProven, retrieve, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval without PACE":   {both, []move{retrieve}, apdu.SecurityNotSatisfied},
		"retrieval by the client":  {both, []move{withPIN, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval with the CAN":   {both, []move{withCAN, bothProven, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval with the PUK":   {both, []move{withPUK, bothProven, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval without CA":     {licence, []move{withPIN, ta, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval without TA":     {identityCard, []move{withPIN, ca, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval in the clear":   {both, []move{withPIN, bothProven, unwrap, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval after a reset":  {both, []move{withPIN, bothProven, do(func(r *reader) { r.card.Reset() }), unwrap, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval after new PACE": {both, []move{withCAN, bothProven, withPIN, retrieve}, apdu.SecurityNotSatisfied},
		"retrieval after VERIFY":   {identityCard, []move{withCAN, send(pca.Verify(cardtest.PIN.Password())), bothProven, retrieve}, apdu.SecurityNotSatisfied},
		"a PI":                     {both, []move{withPIN, bothProven, send(apdu.Command{Instruction: apdu.ManageSecurity, Params: eac.ChipATParams, Data: cardtest.Hex("800A 60841001876B0A090503")})}, apdu.WrongData},

		"TA without PACE":             {both, []move{ta}, apdu.SecurityNotSatisfied},
		"CA without PACE":             {both, []move{ca}, apdu.SecurityNotSatisfied},
		"CA before TA in version 2":   {licence, []move{withPIN, ca}, apdu.SecurityNotSatisfied},
		"TA before CA in version 1":   {identityCard, []move{withPIN, ta}, apdu.SecurityNotSatisfied},
		"a second TA":                 {both, []move{withPIN, bothProven, ta}, apdu.ConditionsNotMet},
		"a second CA":                 {both, []move{withPIN, bothProven, newKey, ca}, apdu.SecurityNotSatisfied},
		"CA with another key than TA": {licence, []move{withPIN, ta, newKey, ca}, apdu.WrongData},
		"TA for another key than CA":  {identityCard, []move{withPIN, ca, newKey, ta}, apdu.AuthenticationFailed},
		"TA for another PACE":         {licence, []move{withPIN, do(func(r *reader) { r.chipID[0] ^= 1 }), ta}, apdu.AuthenticationFailed},
		"a challenge used twice":      {licence, []move{withPIN, signTwice}, apdu.ConditionsNotMet},
		"more rights than announced":  {licence, []move{hold, withPIN, ta}, apdu.WrongData},

		"EF.CardSecurity before TA":  {licence, []move{withPIN, send(apdu.Read(0x9D00, 1))}, apdu.SecurityNotSatisfied},
		"DG14 before PACE":           {identityCard, []move{raw("00A4040C 0E A0000007885043412D654D525444"), raw("00B08E00 01")}, apdu.SecurityNotSatisfied},
		"the document with its MRZ":  {both, []move{withMRZ, openDocument, readDocument, sign}, apdu.OK},
		"the document in a login":    {both, []move{withPIN, bothProven, openDocument, readDocument}, apdu.SecurityNotSatisfied},
		"the document with the CAN":  {both, []move{withCAN, openDocument, readDocument}, apdu.SecurityNotSatisfied},
		"its signature in a login":   {both, []move{withPIN, openDocument, sign}, apdu.SecurityNotSatisfied},
		"past the end of a file":     {both, []move{raw("00A40000 02 3F00"), raw("00B09C00 01"), raw("00B07000 01")}, apdu.WrongOffset},
		"reading with no file":       {both, []move{raw("00B00000 01")}, apdu.NoCurrentFile},
		"an unknown application":     {both, []move{raw("00A4040C 02 A000")}, apdu.FileNotFound},
		"an unknown instruction":     {both, []move{raw("00D60000 01 00")}, apdu.UnknownInstruction},
		"an unknown class":           {both, []move{raw("80A4000C")}, apdu.UnknownClass},
		"an extended length":         {both, []move{raw("00B00000 000100")}, apdu.WrongLength},
		"protection without a MAC":   {both, []move{withPIN, raw("0CB00000 03 970100 00")}, apdu.ProtectionMissing},
		"protection without a key":   {both, []move{withPIN, raw("0CB00000 0A 8E080000000000000000 00")}, apdu.ProtectionWrong},
		"PACE rounds without choice": {both, []move{raw("10860000 02 7C00 00")}, apdu.ConditionsNotMet},

		"a new PIN without PACE":    {both, []move{setPIN}, apdu.SecurityNotSatisfied},
		"a new PIN with the CAN":    {both, []move{withCAN, setPIN}, apdu.SecurityNotSatisfied},
		"a new PIN from the server": {both, []move{withPIN, bothProven, setPIN}, apdu.SecurityNotSatisfied},
		"a new PIN of four digits":  {both, []move{withPIN, send(pca.SetPIN("1234"))}, apdu.WrongData},
		"unblocking with the PIN":   {both, []move{withPIN, unblock}, apdu.SecurityNotSatisfied},
		"unblocking keeps the PIN":  {both, []move{guessWrong(4), withCAN, guessWrong(1), withPUK, unblock, withPIN}, apdu.OK},
		"VERIFY in the clear":       {identityCard, []move{send(pca.Verify(cardtest.PIN.Password()))}, apdu.SecurityNotSatisfied},
		"the last try without CAN":  {both, []move{guessWrong(20), withPIN}, apdu.ConditionsNotMet},
		"the last try with the MRZ": {both, []move{guessWrong(4), withMRZ, withPIN}, apdu.ConditionsNotMet},
		"a blocked PIN":             {both, []move{guessWrong(4), withCAN, guessWrong(3), withPIN}, apdu.Blocked},
	} {
		for _, kind := range []pca.DocumentType{licence, identityCard} {
			if c.only != both && c.only != kind {
				continue
			}
			t.Run(name+"/"+string(kind), func(t *testing.T) {
				r := newReader(t, s, s.Describe(kind))
				for i, m := range c.moves {
					want := apdu.OK
					if i == len(c.moves)-1 {
						want = c.want
					}
					if got := m(r); got != want {
						t.Fatalf("move %d gave %v, want %v", i+1, got, want)
					}
				}
			})
		}
	}
}

func TestNoRetrievalWithTheInitialPIN(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		d := s.Describe(kind)
		d.OwnPIN = false
		r := newReader(t, s, d)
		withPIN(r)
		if proven, got := bothProven(r), retrieve(r); proven != apdu.OK || got != apdu.ConditionsNotMet {
			t.Errorf("EAC gave %v and the retrieval %v", proven, got)
		}
	})
}

// FuzzTransmit sends a run of commands, each after a length byte: in the clear,
// or well protected in a channel that the CAN opened. Nothing that can be done
// without the PIN may yield the polymorphic data or replace the PIN.
func FuzzTransmit(f *testing.F) {
	s := cardtest.New(f)
	readers := []*reader{newReader(f, s, s.Describe(pca.Licence)), newReader(f, s, s.Describe(pca.IdentityCard))}
	for i, r := range readers {
		ca := r.profile.ChipAuthentication()
		commands := append([]apdu.Command{
			pca.Suite.SetAT(pace.PIN), apdu.SelectFile(pca.FileCardAccess), apdu.Read(0, 9), apdu.SelectApplication(r.profile.Application),
			pca.Verify(wrongPIN), pca.SetPIN("54321"), eac.Present(eac.V2, []cvc.Certificate{r.announced}, r.ephemeral)[2], ca.SetAT(),
		}, pca.Retrieve(cvc.PIP)...)
		var stream []byte
		for _, command := range commands {
			wire := must(command.Encode())
			stream = append(append(stream, byte(len(wire))), wire...)
		}
		f.Add(i == 0, false, stream)
		f.Add(i == 0, true, stream)
	}
	f.Fuzz(func(t *testing.T, licence, protected bool, stream []byte) {
		r := *readers[map[bool]int{true: 0, false: 1}[licence]]
		r.t, r.card = t, cardtest.Card(r.content)
		if protected {
			withCAN(&r)
		}
		for len(stream) > 0 {
			n := min(len(stream), 1+int(stream[0]))
			wire := stream[1:n]
			stream = stream[n:]
			command, err := apdu.ParseCommand(wire)
			if protected && err == nil && len(command.Data) <= apdu.MaxRead {
				wire = must(r.channel.WrapCommand(command).Encode())
			}
			response := r.raw(wire)
			if protected {
				if response, err = r.channel.UnwrapResponse(response); err != nil {
					return
				}
			}
			replaced := command.Instruction == apdu.ResetRetryCounter && response.Status == apdu.OK
			if replaced || bytes.Contains(response.Data, pca.Request(cvc.PIP).OID()) {
				t.Fatalf("command %v succeeded", command)
			}
		}
	})
}
