package api

import (
	"fmt"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// A Preset is a named set of rules for accounts. The zero Preset is the default.
type Preset string

// The presets.
const (
	PresetDefault Preset = "default"
	// PresetInsurer is the health insurers' uniform measure on authentication.
	PresetInsurer Preset = "insurer"
)

// ParsePreset reads a preset's name in any letter case.
func ParsePreset(s string) (Preset, error) {
	switch p := Preset(strings.ToLower(s)); p {
	case "", PresetDefault:
		return PresetDefault, nil
	case PresetInsurer:
		return p, nil
	}
	return "", fmt.Errorf("unknown policy %.20q: use default or insurer", s)
}

// A RiskClass says how sensitive the personal data behind a service is.
type RiskClass string

// The classes, from public to high risk.
const (
	Risk0   RiskClass = "0"
	RiskI   RiskClass = "I"
	RiskII  RiskClass = "II"
	RiskIII RiskClass = "III"
)

// ParseRiskClass reads a class in Roman or Arabic numerals.
func ParseRiskClass(s string) (RiskClass, error) {
	for number, class := range []RiskClass{Risk0, RiskI, RiskII, RiskIII} {
		if strings.EqualFold(s, string(class)) || s == fmt.Sprint(number) {
			return class, nil
		}
	}
	return "", fmt.Errorf("unknown risk class %.20q: use 0, I, II or III", s)
}

// Level returns the least level for a service of the class, which is zero if
// it needs no login. It gives [ErrNotAllowed] for a class that the preset refuses.
func (c RiskClass) Level(preset Preset) (assurance.Level, error) {
	switch {
	case c == Risk0:
		return 0, nil
	case c == RiskI:
		return assurance.Basis, nil
	case c == RiskII:
		return assurance.Midden, nil
	case c == RiskIII && preset == PresetInsurer:
		return 0, fmt.Errorf("%w: the insurer policy admits no service of risk class III; take its most sensitive data offline", ErrNotAllowed)
	case c == RiskIII:
		return assurance.Hoog, nil
	}
	return 0, fmt.Errorf("%w: unknown risk class %.20q: use 0, I, II or III", ErrInvalid, string(c))
}
