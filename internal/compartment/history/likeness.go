package history

import (
	"context"
	"crypto/subtle"

	"github.com/sluier-eid/sluier/internal/api"
)

// Same implements [api.Likeness].
func (l *Log) Same(_ context.Context, pair api.SubjectPair) (bool, error) {
	first, err := api.OpenSubject(l.ring, pair[0])
	if err != nil {
		return false, err
	}
	second, err := api.OpenSubject(l.ring, pair[1])
	return subtle.ConstantTimeCompare(first.Secret, second.Secret) == 1, err
}
