package age

import (
	"bufio"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"io"

	"golang.org/x/crypto/chacha20poly1305"
)

const chunkSize = 64 << 10

type stream struct {
	aead   cipher.AEAD
	chunks uint64
	buffer []byte
}

func newStream(fileKey, nonce []byte) stream {
	aead, _ := chacha20poly1305.New(derive(fileKey, nonce, "payload")) // fails only on a wrong key size
	return stream{aead: aead, buffer: make([]byte, 0, chunkSize+chacha20poly1305.Overhead)}
}

// nextNonce numbers the chunks and marks the last, which shows a stream that
// was reordered or cut off.
func (s *stream) nextNonce(last bool) []byte {
	nonce := make([]byte, chacha20poly1305.NonceSize)
	binary.BigEndian.PutUint64(nonce[3:], s.chunks)
	if s.chunks++; last {
		nonce[11] = 1
	}
	return nonce
}

type writer struct {
	to io.Writer
	stream
}

// Write keeps a full chunk until more comes, since it may be the last.
func (w *writer) Write(p []byte) (written int, err error) {
	for written < len(p) {
		if len(w.buffer) == chunkSize {
			if err := w.flush(false); err != nil {
				return written, err
			}
		}
		n := min(len(p)-written, chunkSize-len(w.buffer))
		w.buffer = append(w.buffer, p[written:][:n]...)
		written += n
	}
	return written, nil
}

func (w *writer) Close() error { return w.flush(true) }

func (w *writer) flush(last bool) error {
	_, err := w.to.Write(w.aead.Seal(w.buffer[:0], w.nextNonce(last), w.buffer, nil))
	w.buffer = w.buffer[:0]
	return err
}

type reader struct {
	from *bufio.Reader
	stream
	unread []byte
	err    error
}

func (r *reader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		r.unread, r.err = r.nextChunk()
	}
	if len(r.unread) == 0 {
		return 0, r.err
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// nextChunk returns [io.EOF] with the last.
func (r *reader) nextChunk() ([]byte, error) {
	n, err := io.ReadFull(r.from, r.buffer[:cap(r.buffer)])
	if err == nil {
		_, err = r.from.Peek(1)
	}
	last := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if err != nil && !last {
		return nil, err
	}
	plain, err := r.aead.Open(r.buffer[:0], r.nextNonce(last), r.buffer[:n], nil)
	switch {
	case err != nil || len(plain) == 0 && r.chunks > 1:
		return nil, errDamaged
	case last:
		return plain, io.EOF
	}
	return plain, nil
}
