package eckid

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// Config holds the settings. With the zero value it is a production service
// that trusts no supplier's certificate yet.
type Config struct {
	// Environment and the prefixes are fixed at the first start. Left empty
	// after that, they are what they were.
	Environment         api.EckEnvironment `koanf:"environment"`
	StampseudonymPrefix string             `koanf:"stampseudonym_prefix"`
	EckIDPrefix         string             `koanf:"eck_id_prefix"`

	// ClientCAs are PEM files with the authorities that issue suppliers' certificates.
	ClientCAs []string `koanf:"client_cas"`
	// Version is what a ping reports.
	Version string `koanf:"version"`

	// The limits for each school. A sandbox enforces the last two only in a [Rehearsal].
	BatchSize         int           `koanf:"batch_size"`
	BatchesPerDay     int           `koanf:"batches_per_day"`
	RetrievalInterval time.Duration `koanf:"retrieval_interval"` // less than a second is none

	// SchoolVolume and SupplierVolume are the numbers of single requests in 24
	// hours above which an alert is raised.
	SchoolVolume   int `koanf:"school_volume"`
	SupplierVolume int `koanf:"supplier_volume"`
}

// An environment marks its identifiers with a word that no other may use.
// Production's have none.
type environment struct{ segment, marks string }

var environments = map[api.EckEnvironment]environment{
	api.EckInProduction:    {"201703", ""},
	api.EckInQualification: {"qualification", "qualification"},
	api.EckInSandbox:       {"pilot", "pilot sandbox"},
}

var prefixForm = regexp.MustCompile(`^https://[-.a-z0-9]{1,60}/([-_.a-z0-9]{1,20}/){1,3}$`)

func (c Config) withDefaults() (Config, error) {
	c.Environment = cmp.Or(c.Environment, api.EckInProduction)
	env, known := environments[c.Environment]
	if !known {
		return c, fmt.Errorf("the environment %q is unknown; use production, qualification or sandbox", c.Environment)
	}
	// These are names in the form that school software expects. Nothing connects to them.
	c.StampseudonymPrefix = cmp.Or(c.StampseudonymPrefix, "https://ketenid.nl/sp"+env.segment+"/")
	c.EckIDPrefix = cmp.Or(c.EckIDPrefix, "https://ketenid.nl/"+env.segment+"/")
	c.Version = cmp.Or(c.Version, "2.0.0")
	c.BatchSize = cmp.Or(c.BatchSize, eck.MaxBatch)
	c.BatchesPerDay = cmp.Or(c.BatchesPerDay, eck.BatchesPerDay)
	c.RetrievalInterval = cmp.Or(c.RetrievalInterval, eck.RetrievalInterval)
	c.SchoolVolume = cmp.Or(c.SchoolVolume, 5_000)
	c.SupplierVolume = cmp.Or(c.SupplierVolume, 250_000)

	switch {
	case min(c.BatchSize, c.BatchesPerDay, c.SchoolVolume, c.SupplierVolume) < 0, c.RetrievalInterval < 0:
		return c, errors.New("a limit cannot be negative; leave it out for the default")
	case c.BatchSize > eck.MaxBatch:
		return c, fmt.Errorf("batch_size can be lowered from %d, not raised", eck.MaxBatch)
	case c.StampseudonymPrefix == c.EckIDPrefix:
		return c, errors.New("stampseudonym_prefix and eck_id_prefix must differ")
	}
	return c, cmp.Or(checkPrefix(c.StampseudonymPrefix, c.Environment), checkPrefix(c.EckIDPrefix, c.Environment))
}

func checkPrefix(prefix string, own api.EckEnvironment) error {
	if !prefixForm.MatchString(prefix) {
		return fmt.Errorf("the prefix %q should look like https://id.example/v1/, in lower case", prefix)
	}
	for name, env := range environments {
		marks := strings.Fields(env.marks)
		marked := slices.ContainsFunc(marks, func(mark string) bool { return strings.Contains(prefix, mark) })
		switch {
		case marked && name != own:
			return fmt.Errorf("the prefix %q could be mistaken for that of a %s; choose another", prefix, name)
		case !marked && name == own && len(marks) > 0:
			return fmt.Errorf("the prefix %q could be mistaken for that of production; put %q in it", prefix, name)
		}
	}
	return nil
}
