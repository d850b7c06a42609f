package outbox

import (
	"context"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const jobPrefix = "outbox "

// Depths counts the messages that wait in each queue of h.
func Depths(ctx context.Context, h *home.Home) (map[string]int, error) {
	depths := map[string]int{}
	for _, job := range h.Jobs() {
		if queue, ok := strings.CutPrefix(job.Name, jobPrefix); ok {
			n, err := store.Column[int](h.Store().Row(ctx, "SELECT count(*) FROM outbox WHERE queue = $1", queue))
			if err != nil {
				return nil, err
			}
			depths[queue] = n
		}
	}
	return depths, nil
}
