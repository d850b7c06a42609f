//go:build pkcs11

package hsm

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"

	"github.com/miekg/pkcs11"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

const (
	keySize    = 32
	nonceSize  = 12
	tagBits    = 128
	maxKeys    = 16
	maxPINFile = 1 << 10
)

var (
	// inUse is there because a module is initialised for a whole process.
	inUse sync.Mutex
	// refused are PINs that are not tried again: a token locks after a few attempts.
	refused = map[[2]string]bool{}
)

type session struct {
	module *pkcs11.Ctx
	handle pkcs11.SessionHandle
}

func (at address) wrap(secret []byte) ([]byte, error) {
	return at.use(func(s session, keys []pkcs11.ObjectHandle) ([]byte, error) {
		if len(keys) == 0 {
			key, err := s.generate(at.object)
			if err != nil {
				return nil, fmt.Errorf("make the key %q: %w", at.object, err)
			}
			keys = append(keys, key)
		}
		nonce := make([]byte, nonceSize)
		rand.Read(nonce)
		parameters := pkcs11.NewGCMParams(nonce, nil, tagBits)
		defer parameters.Free()
		if err := s.module.EncryptInit(s.handle, gcm(parameters), keys[0]); err != nil {
			return nil, err
		}
		sealed, err := s.module.Encrypt(s.handle, secret)
		// Some tokens insist on a nonce of their own.
		return append(parameters.IV(), sealed...), err
	})
}

func (at address) unwrap(wrapped []byte) ([]byte, error) {
	return at.use(func(s session, keys []pkcs11.ObjectHandle) ([]byte, error) {
		// Processes that start together may each have made a key of this name.
		for _, key := range keys {
			if secret, err := s.decrypt(key, wrapped); err == nil {
				return secret, nil
			}
		}
		return nil, fmt.Errorf("no key named %q opens it: check object and token in the URI", at.object)
	})
}

func gcm(parameters *pkcs11.GCMParams) []*pkcs11.Mechanism {
	return []*pkcs11.Mechanism{pkcs11.NewMechanism(pkcs11.CKM_AES_GCM, parameters)}
}

func (s session) decrypt(key pkcs11.ObjectHandle, wrapped []byte) ([]byte, error) {
	if len(wrapped) <= nonceSize {
		return nil, errors.New("cut off")
	}
	parameters := pkcs11.NewGCMParams(wrapped[:nonceSize], nil, tagBits)
	defer parameters.Free()
	if err := s.module.DecryptInit(s.handle, gcm(parameters), key); err != nil {
		return nil, err
	}
	return s.module.Decrypt(s.handle, wrapped[nonceSize:])
}

func named(label string) []*pkcs11.Attribute {
	return []*pkcs11.Attribute{
		pkcs11.NewAttribute(pkcs11.CKA_CLASS, pkcs11.CKO_SECRET_KEY),
		pkcs11.NewAttribute(pkcs11.CKA_KEY_TYPE, pkcs11.CKK_AES),
		pkcs11.NewAttribute(pkcs11.CKA_LABEL, label),
	}
}

func (s session) generate(label string) (pkcs11.ObjectHandle, error) {
	template := append(named(label), pkcs11.NewAttribute(pkcs11.CKA_VALUE_LEN, keySize), pkcs11.NewAttribute(pkcs11.CKA_EXTRACTABLE, false))
	for _, property := range []uint{pkcs11.CKA_TOKEN, pkcs11.CKA_PRIVATE, pkcs11.CKA_SENSITIVE, pkcs11.CKA_ENCRYPT, pkcs11.CKA_DECRYPT} {
		template = append(template, pkcs11.NewAttribute(property, true))
	}
	return s.module.GenerateKey(s.handle, []*pkcs11.Mechanism{pkcs11.NewMechanism(pkcs11.CKM_AES_KEY_GEN, nil)}, template)
}

func (s session) find(label string) ([]pkcs11.ObjectHandle, error) {
	if err := s.module.FindObjectsInit(s.handle, named(label)); err != nil {
		return nil, err
	}
	keys, _, err := s.module.FindObjects(s.handle, maxKeys)
	return keys, errors.Join(err, s.module.FindObjectsFinal(s.handle))
}

// use logs in for one operation. A process needs only a few, so it keeps no session.
func (at address) use(operate func(session, []pkcs11.ObjectHandle) ([]byte, error)) (result []byte, err error) {
	inUse.Lock()
	defer inUse.Unlock()
	defer func() {
		if err != nil {
			err = fmt.Errorf("token %q: %s", at.token, err.Error()) // a missing PIN file is no missing secret
		}
	}()
	s := session{module: pkcs11.New(at.module)}
	if s.module == nil {
		return nil, fmt.Errorf("%s is no PKCS #11 module: check module-path", at.module)
	}
	defer s.module.Destroy()
	if err := s.module.Initialize(); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.module.Finalize()) }()
	if err := s.logIn(at); err != nil {
		return nil, err
	}
	keys, err := s.find(at.object)
	if err != nil {
		return nil, err
	}
	return operate(s, keys)
}

func (s *session) logIn(at address) error {
	content, err := text.ReadFile(at.pinFile, maxPINFile)
	if err != nil {
		return err
	}
	slot, err := s.slot(at.token)
	if err != nil {
		return err
	}
	if s.handle, err = s.module.OpenSession(slot, pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION); err != nil {
		return err
	}
	pin := string(bytes.TrimSpace(content))
	if attempt := [2]string{at.token, pin}; !refused[attempt] {
		if err := s.module.Login(s.handle, pkcs11.CKU_USER, pin); !errors.Is(err, pkcs11.Error(pkcs11.CKR_PIN_INCORRECT)) {
			return err
		}
		refused[attempt] = true
	}
	return fmt.Errorf("the PIN in %s is wrong: correct it before the token locks", at.pinFile)
}

func (s session) slot(label string) (uint, error) {
	slots, err := s.module.GetSlotList(true)
	if err != nil {
		return 0, err
	}
	for _, slot := range slots {
		if info, err := s.module.GetTokenInfo(slot); err == nil && info.Label == label {
			return slot, nil
		}
	}
	return 0, errors.New("it is in none of the module's slots: connect it, or check its label")
}
