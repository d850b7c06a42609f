package site

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/platform/pages"
)

func TestEveryScreenHasItsTexts(t *testing.T) {
	texts, err := pages.LoadTexts("pages", files)
	if err != nil {
		t.Fatal(err)
	}
	var keys []string
	section := func(name string) { keys = append(keys, name+".title", name+".submit") }
	for _, screens := range []map[step]screen{loginScreens, appScreens, applyScreens, recoveryScreens, changeScreens} {
		for step, screen := range screens {
			if step != stepConfirm {
				section(string(step))
			}
			for _, f := range screen.fields {
				if keys = append(keys, "field."+f.Name); f.Hint {
					keys = append(keys, "hint."+f.Name)
				}
			}
		}
	}
	for change, step := range tasks {
		if step == stepConfirm {
			section(string(change))
		}
	}
	for _, key := range keys {
		if _, err := texts.Get(pages.Dutch, key); err != nil {
			t.Error(err)
		}
	}
}

func TestDeviceLabel(t *testing.T) {
	for agent, want := range map[string]string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/130.0.0.0 Safari/537.36 Edg/130.0.0.0": "Edge, Windows",
		"Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 Version/18.0 Safari/604.1":     "Safari, iPhone",
		"<script>": "Browser",
	} {
		if got := deviceLabel(agent); got != want {
			t.Errorf("%s is %q, want %q", agent, got, want)
		}
	}
}
