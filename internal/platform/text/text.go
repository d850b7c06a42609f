// Package text turns a file as people really save it into UTF-8 with LF line
// ends. Everything in Sluier that reads text from a person goes through it:
// [ReadFile], [ReadAll] or [Decode] for a small file, [NewReader] for a stream.
//
// It reads UTF-8 and UTF-16 with or without a byte order mark, and UTF-32 with
// one. A byte that is not part of a UTF-8 sequence is taken as Windows-1252, the
// code page of Dutch Windows. CRLF and a lone CR become LF.
//
// Do not use it on bytes that are signed or hashed.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

var (
	// ErrTooLarge is wrapped by the error for input over the caller's limit.
	ErrTooLarge = errors.New("too large")
	// ErrBinary is wrapped by the error for input that is not text.
	ErrBinary = errors.New("not a text file")
)

// ReadFile reads and decodes a file of at most limit bytes. Its errors name
// the file.
func ReadFile(path string, limit int64) ([]byte, error) {
	raw, err := ReadRaw(path, limit)
	if err != nil {
		return nil, err
	}
	decoded, err := Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return decoded, nil
}

// ReadRaw is [ReadFile] without the decoding, for a file that may be binary.
func ReadRaw(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := readUpTo(file, limit)
	if errors.Is(err, ErrTooLarge) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return raw, err
}

// ReadAll reads and decodes a stream of at most limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	raw, err := readUpTo(r, limit)
	if err != nil {
		return nil, err
	}
	return Decode(raw)
}

// Decode decodes a whole file. It refuses one with a NUL character in it.
func Decode(raw []byte) ([]byte, error) {
	decoded, err := io.ReadAll(NewReader(bytes.NewReader(raw)))
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(decoded, 0) >= 0 {
		return nil, fmt.Errorf("%w; save it as plain text in UTF-8", ErrBinary)
	}
	return decoded, nil
}

func readUpTo(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, fmt.Errorf("%w: the limit is %s; check that it is the right file", ErrTooLarge, size(limit))
	}
	return raw, nil
}

func size(n int64) string {
	switch {
	case n >= 1<<20 && n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	case n >= 1<<10 && n%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}
