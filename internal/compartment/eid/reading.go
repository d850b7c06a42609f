package eid

import (
	"context"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/json"
	"errors"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

var errLinkOver = &pca.Refusal{Reason: pca.LinkOver}

// A reading is one link, with any number of attempts and at most one result.
type reading struct {
	link    token.Token
	purpose terminal.Purpose
	refused pca.Reason
}

func (s *Server) newReading(ctx context.Context, purpose terminal.Purpose) (reading, error) {
	r := reading{link: token.New(), purpose: purpose}
	_, err := s.db.Interim.Exec(ctx, "INSERT INTO readings (link, purpose, attempts, refused, expires_at) VALUES ($1, $2, 0, '', $3)",
		r.link.Hash(), purpose, s.home.Now().Add(s.config.ReadingLife))
	return r, err
}

// openReading finds a reading that can take another attempt.
func (s *Server) openReading(ctx context.Context, link token.Token) (reading, error) {
	r := reading{link: link}
	err := s.db.Row(ctx, "SELECT purpose, refused FROM readings WHERE link = $1 AND receipt IS NULL AND attempts < $2 AND expires_at > $3",
		link.Hash(), s.config.Attempts, s.home.Now()).Scan(&r.purpose, &r.refused)
	return r, orOver(err)
}

func orOver(err error) error {
	if errors.Is(err, store.ErrNoRows) {
		return errLinkOver
	}
	return err
}

// countAttempt bounds the signatures and audit records that one link can cause.
func (s *Server) countAttempt(ctx context.Context, link token.Token) (r reading, done bool, err error) {
	r.link = link
	err = s.db.Interim.Returning(ctx, `
		UPDATE readings SET attempts = attempts + 1 WHERE link = $1 AND attempts < $2 AND expires_at > $3
		RETURNING purpose, receipt IS NOT NULL`, link.Hash(), s.config.Attempts, s.home.Now()).Scan(&r.purpose, &done)
	return r, done, orOver(err)
}

// takeSession gives a session to one caller only, which is what keeps the
// terminal from signing twice. Without one the error is [store.ErrNoRows].
func (s *Server) takeSession(ctx context.Context, link, attempt token.Token) (r reading, session terminal.Session, err error) {
	r.link = link
	var sealed []byte
	err = s.db.Interim.Returning(ctx, "UPDATE readings SET attempt = NULL WHERE link = $1 AND attempt = $2 AND expires_at > $3 RETURNING purpose, session",
		link.Hash(), attempt.Hash(), s.home.Now()).Scan(&r.purpose, &sealed)
	if err != nil {
		return r, session, err
	}
	plain, err := s.key.Open(sealed)
	if err == nil {
		err = json.Unmarshal(plain, &session)
	}
	return r, session, err
}

// keepSession waits for the disk before a signature goes out, so that not even a
// power cut gives back the session that has yet to sign.
func (s *Server) keepSession(ctx context.Context, a *attempt) error {
	writes := s.db.Interim
	if a.signs {
		writes = s.db.Writes
	}
	plain, err := json.Marshal(a.login.Session)
	if err != nil {
		return err
	}
	_, err = writes.Exec(ctx, "UPDATE readings SET attempt = $1, session = $2 WHERE link = $3 AND receipt IS NULL", a.token.Hash(), s.key.Seal(plain), a.link.Hash())
	return err
}

// keepProof holds a proof until the browser comes for it. The receipt is its
// key, so eid's store and vault together do not open it.
func (s *Server) keepProof(ctx context.Context, r reading, proof api.Proof) (receipt token.Token, err error) {
	plain, err := json.Marshal(proof)
	if err != nil {
		return "", err
	}
	receipt = token.New()
	aead, nonce, err := receiptCipher(receipt)
	if err != nil {
		return "", err
	}
	kept, err := s.db.Interim.Exec(ctx, `
		UPDATE readings SET attempt = NULL, session = NULL, refused = '', receipt = $1, proof = $2, expires_at = $3
		WHERE link = $4 AND receipt IS NULL`,
		receipt.Hash(), aead.Seal(nil, nonce, plain, nil), s.home.Now().Add(s.config.ReceiptLife), r.link.Hash())
	if err == nil && kept == 0 {
		return "", errLinkOver
	}
	return receipt, err
}

// collect uses up a receipt, whoever brings it, and returns the hash of its link.
func (s *Server) collect(ctx context.Context, receipt token.Token) (link []byte, purpose terminal.Purpose, proof api.Proof, err error) {
	var sealed []byte
	err = s.db.Returning(ctx, "DELETE FROM readings WHERE receipt = $1 AND expires_at > $2 RETURNING link, purpose, proof",
		receipt.Hash(), s.home.Now()).Scan(&link, &purpose, &sealed)
	if err != nil {
		return nil, "", proof, orOver(err)
	}
	aead, nonce, err := receiptCipher(receipt)
	if err != nil {
		return nil, "", proof, err
	}
	plain, err := aead.Open(nil, nonce, sealed, nil)
	if err == nil {
		err = json.Unmarshal(plain, &proof)
	}
	return link, purpose, proof, err
}

// receiptCipher has a fixed nonce, since each key seals one message.
func receiptCipher(receipt token.Token) (aead cipher.AEAD, nonce []byte, err error) {
	key, err := hkdf.Key(sha256.New, []byte(receipt), nil, "sluier eid receipt", chacha20poly1305.KeySize)
	if err == nil {
		aead, err = chacha20poly1305.New(key)
	}
	return aead, make([]byte, chacha20poly1305.NonceSize), err
}
