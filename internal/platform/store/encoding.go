package store

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
)

// A dump is a series of frames, each a length as a uvarint and that many bytes:
// a header in JSON, and for each table its rows, an empty frame and its tally
// in JSON. A row is a series of cells, each a kind and a frame.
const (
	dumpVersion = 1
	maxFrame    = 256 << 20

	cellNull    = 'n'
	cellInteger = 'i' // also a boolean, as SQLite has it
	cellReal    = 'r'
	cellText    = 't'
	cellBytes   = 'b'
)

var errDamagedDump = errors.New("the copy of the store is damaged or incomplete")

type dumpHeader struct {
	Version int     `json:"version"`
	Sources sources `json:"migrations"`
	Tables  []Table `json:"tables"`
}

// A Tally is the count and checksum of a table's rows, whatever their order
// and back end: the sum of their SHA-256 hashes, in four 64-bit words. It shows
// accidents, not forgeries.
type Tally struct {
	Rows int64     `json:"rows"`
	Sum  [4]uint64 `json:"sum"`
}

func (t *Tally) add(row []any) error {
	// SQLite keeps bytes in a column of text, where PostgreSQL converts them.
	encoded, err := encodeRow(row, cellBytes)
	hash := sha256.Sum256(encoded)
	for i := range t.Sum {
		t.Sum[i] += binary.BigEndian.Uint64(hash[8*i:])
	}
	t.Rows++
	return err
}

func encodeRow(row []any, textKind byte) ([]byte, error) {
	out := make([]byte, 0, 256)
	for _, value := range row {
		var number [binary.MaxVarintLen64]byte
		switch v := value.(type) {
		case nil:
			out = appendCell(out, cellNull, "")
		case bool:
			out = appendCell(out, cellInteger, binary.AppendVarint(number[:0], oneIf(v)))
		case int64:
			out = appendCell(out, cellInteger, binary.AppendVarint(number[:0], v))
		case float64:
			out = appendCell(out, cellReal, binary.BigEndian.AppendUint64(number[:0], math.Float64bits(v)))
		case string:
			out = appendCell(out, textKind, v)
		case []byte:
			out = appendCell(out, cellBytes, v)
		default:
			return nil, fmt.Errorf("a column of type %T cannot be copied", v)
		}
	}
	return out, nil
}

func oneIf(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func appendCell[T string | []byte](out []byte, kind byte, content T) []byte {
	return append(binary.AppendUvarint(append(out, kind), uint64(len(content))), content...)
}

func decodeRow(encoded []byte, columns int) ([]any, error) {
	row := make([]any, 0, columns)
	for len(encoded) > 0 && len(row) < columns {
		size, n := binary.Uvarint(encoded[1:])
		if n <= 0 || size > uint64(len(encoded)-1-n) {
			return nil, errDamagedDump
		}
		kind, content := encoded[0], encoded[1+n:][:size]
		encoded = encoded[1+n+len(content):]
		switch integer, read := binary.Varint(content); {
		case kind == cellNull:
			row = append(row, nil)
		case kind == cellInteger && read > 0:
			row = append(row, integer)
		case kind == cellReal && size == 8:
			row = append(row, math.Float64frombits(binary.BigEndian.Uint64(content)))
		case kind == cellText:
			row = append(row, string(content))
		case kind == cellBytes:
			row = append(row, content)
		default:
			return nil, errDamagedDump
		}
	}
	if len(row) != columns || len(encoded) > 0 {
		return nil, errDamagedDump
	}
	return row, nil
}

type dumpWriter struct{ *bufio.Writer }

func (w dumpWriter) row(values []any) error { return w.write(encodeRow(values, cellText)) }

func (w dumpWriter) frame(value any) error { return w.write(json.Marshal(value)) }

func (w dumpWriter) write(frame []byte, err error) error {
	if err != nil {
		return err
	}
	if len(frame) > maxFrame {
		return fmt.Errorf("a row is larger than %d MiB", maxFrame>>20)
	}
	_, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(len(frame)))) // the error sticks
	_, err = w.Write(frame)
	return err
}

// cutOff passes on why a dump could not be read, if there is more to it than its end.
func cutOff(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errDamagedDump
	}
	return err
}

type dumpReader struct{ *bufio.Reader }

// next takes memory as the bytes arrive, not as the length claims.
func (r dumpReader) next() ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return nil, cutOff(err)
	}
	if size > maxFrame {
		return nil, errDamagedDump
	}
	if frame, err := r.Peek(int(size)); err == nil {
		frame = bytes.Clone(frame)
		_, err = r.Discard(len(frame))
		return frame, err
	}
	frame, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err != nil || len(frame) != int(size) {
		return nil, cutOff(err)
	}
	return frame, nil
}

func (r dumpReader) frame(into any) error {
	frame, err := r.next()
	if err == nil && json.Unmarshal(frame, into) != nil {
		return errDamagedDump
	}
	return err
}

// rows returns the next rows of a table, about a megabyte of them.
func (r dumpReader) rows(columns int) (rows [][]any, more bool, err error) {
	for size := 0; size < 1<<20; {
		frame, err := r.next()
		if err != nil || len(frame) == 0 {
			return rows, false, err
		}
		row, err := decodeRow(frame, columns)
		if err != nil {
			return nil, false, err
		}
		rows, size = append(rows, row), size+len(frame)
	}
	return rows, true, nil
}
