package pcsc

import (
	"cmp"
	"context"
	"encoding/binary"
	"net"
	"os"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

const (
	defaultSocket = "/run/pcscd/pcscd.comm"

	// A chip needs well under a second for its slowest command.
	callTimeout = 30 * time.Second

	maxReaders = 16
	maxName    = 128
	maxATR     = 33

	scopeSystem    = 2
	shareExclusive = 1
	protocolT0     = 1
	protocolT1     = 2
	resetCard      = 1
	cardPresent    = 4
)

type command uint32

const (
	commandEstablish    command = 0x01
	commandConnect      command = 0x04
	commandDisconnect   command = 0x06
	commandTransmit     command = 0x09
	commandVersion      command = 0x11
	commandReaderStates command = 0x12
)

// The messages of protocol 4.4, laid out as the daemon's C structures are. The
// daemon answers each with the same structure, filled in.
type (
	versionMessage struct {
		Major, Minor int32
		Result       result
	}
	establishMessage struct {
		Scope, Context uint32
		Result         result
	}
	connectMessage struct {
		Context          uint32
		Reader           [maxName]byte
		Share, Protocols uint32
		Card             int32
		Protocol         uint32
		Result           result
	}
	disconnectMessage struct {
		Card        int32
		Disposition uint32
		Result      result
	}
	transmitMessage struct {
		Card                                          int32
		SendProtocol, SendHeader, SendLength          uint32
		ReceiveProtocol, ReceiveHeader, ReceiveLength uint32
		Result                                        result
	}
	readerState struct {
		Name                   [maxName]byte
		Events, State, Sharing uint32
		ATR                    [maxATR]byte
		_                      [3]byte
		ATRLength, Protocol    uint32
	}
)

// result is a return code of PC/SC part 5.
type result uint32

const success result = 0

var resultReasons = map[result]pca.Reason{
	0x80100009: pca.NoReader, // SCARD_E_UNKNOWN_READER
	0x8010000B: pca.CardBusy, // SCARD_E_SHARING_VIOLATION
	0x8010000C: pca.NoCard,   // SCARD_E_NO_SMARTCARD
	0x80100017: pca.NoReader, // SCARD_E_READER_UNAVAILABLE
	0x8010001D: pca.NoReader, // SCARD_E_NO_SERVICE
}

func (r result) err() error {
	if r == success {
		return nil
	}
	return pca.Refuse(cmp.Or(resultReasons[r], pca.CardLost), "PC/SC code %08X", uint32(r))
}

type daemon struct {
	conn    net.Conn
	context uint32
}

func dial(ctx context.Context, socket string) (*daemon, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", cmp.Or(socket, os.Getenv("PCSCLITE_CSOCK_NAME"), defaultSocket))
	if err != nil {
		return nil, pca.Refuse(pca.NoReader, "pcscd must be installed and running: %w", err)
	}
	d := &daemon{conn: conn}
	if err := d.within(ctx, d.greet); err != nil {
		conn.Close()
		return nil, pca.AsRefusal(err, pca.NoReader)
	}
	return d, nil
}

func (d *daemon) greet() error {
	version := versionMessage{Major: 4, Minor: 4}
	if err := d.call(commandVersion, &version, nil, &version); err != nil {
		return err
	}
	if version.Result != success {
		return pca.Refuse(pca.NoReader, "this pcscd speaks protocol %d.%d and does not accept 4.4", version.Major, version.Minor)
	}
	establish := establishMessage{Scope: scopeSystem}
	if err := d.call(commandEstablish, &establish, nil, &establish); err != nil {
		return err
	}
	d.context = establish.Context
	return establish.Result.err()
}

// within runs one exchange until it ends, times out or is cancelled. A failure
// leaves the stream out of step, so it closes the socket, upon which the daemon
// resets the card.
func (d *daemon) within(ctx context.Context, exchange func() error) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { d.conn.Close() })()
	err := exchange()
	if err != nil {
		d.conn.Close()
		return cmp.Or(ctx.Err(), err)
	}
	return nil
}

// call sends a message, which may be nil, with any bytes after it, and reads the answer.
func (d *daemon) call(c command, message any, trailer []byte, answer any) error {
	var body []byte
	if message != nil {
		var err error
		if body, err = binary.Append(nil, binary.NativeEndian, message); err != nil {
			return err
		}
	}
	header := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, uint32(len(body))), uint32(c))
	if _, err := d.conn.Write(slices.Concat(header, body, trailer)); err != nil {
		return err
	}
	return binary.Read(d.conn, binary.NativeEndian, answer)
}
