package api_test

import (
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

func TestRiskClassLevel(t *testing.T) {
	for _, c := range []struct {
		class  string
		preset api.Preset
		level  assurance.Level
		err    error
	}{
		{"0", api.PresetInsurer, 0, nil},
		{"i", api.PresetInsurer, assurance.Basis, nil},
		{"2", api.PresetInsurer, assurance.Midden, nil},
		{"III", api.PresetInsurer, 0, api.ErrNotAllowed},
		{"III", api.PresetDefault, assurance.Hoog, nil},
		{"IV", api.PresetDefault, 0, api.ErrInvalid},
	} {
		class, _ := api.ParseRiskClass(c.class)
		if level, err := class.Level(c.preset); level != c.level || !errors.Is(err, c.err) {
			t.Errorf("class %s under %s: %v, %v; want %v, %v", c.class, c.preset, level, err, c.level, c.err)
		}
	}
}
