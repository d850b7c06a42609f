package code

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

func TestCodesAreReadAsTheyAreWritten(t *testing.T) {
	for form, c := range map[string]Code{`^A[B-Z2-9]{2}(-[B-Z2-9]{3}){2}$`: New(Activation), `^\d{3}-\d{3}$`: Digits(6)} {
		typed := " " + strings.ToLower(strings.ReplaceAll(c.Written(), "-", " – "))
		if !regexp.MustCompile(form).MatchString(c.Written()) || Read(typed) != c || strings.Contains(fmt.Sprint(c), string(c)) {
			t.Errorf("%s is read as %s and prints as %v", c.Written(), string(Read(typed)), c)
		}
	}
}
