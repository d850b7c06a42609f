package app

import (
	"errors"
	"path/filepath"
	"testing"
)

func TestNewPINs(t *testing.T) {
	a, err := Open(filepath.Join(t.TempDir(), "app"))
	if err != nil {
		t.Fatal(err)
	}
	for pin, want := range map[string]error{
		"13579": nil, "1357": ErrPINForm, "1357a": ErrPINForm, "": ErrPINForm, "77777": ErrEasyPIN, "34567": ErrEasyPIN, "54321": ErrEasyPIN,
	} {
		if _, err := a.maskNew(pin); !errors.Is(err, want) {
			t.Errorf("%q: %v, want %v", pin, err, want)
		}
	}
}

func TestSecretsTravelInTheClearOnlyOnThisComputer(t *testing.T) {
	for address, allowed := range map[string]bool{
		"https://login.example": true, "http://127.0.0.1:1": true, "http://localhost": true,
		"http://login.example": false, "http://127.0.0.1.example": false, "login.example": false, "": false,
	} {
		if err := checkURL(address); (err == nil) != allowed {
			t.Errorf("%q: %v", address, err)
		}
	}
}
