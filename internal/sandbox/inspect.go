package sandbox

import (
	"context"

	"github.com/sluier-eid/sluier/internal/sandbox/inspector"
)

// observed is the sandbox's hand in the gateway, and its eye.
type observed struct {
	*logins
	*inspector.Inspector
}

func (b *Sandbox) openInspector(context.Context) error {
	return b.Inspector.Routes(b.Front, b.Site, b.home.Log)
}
