package pages

import (
	"log/slog"
	"net/http"
)

// Refusal returns the page for a request that is turned away unread: as too
// large, or with any other status because it is busy.
func (site *Site) Refusal(log *slog.Logger) (func(w http.ResponseWriter, r *http.Request, status int), error) {
	set, err := site.Load("refusal", common, log)
	if err != nil {
		return nil, err
	}
	set.assets.Styles = set.assets.Styles[:1] // its own style is the common one
	return func(w http.ResponseWriter, r *http.Request, status int) {
		problem := ErrBusy
		if problem.Status = status; status == errTooLarge.Status {
			problem = errTooLarge
		}
		set.newVisit(w, r).fail(problem)
	}, nil
}
