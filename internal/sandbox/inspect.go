package sandbox

import "github.com/sluier-eid/sluier/internal/compartment/gateway"

// Observe is called for every protocol message, from many goroutines.
func (l *logins) Observe(gateway.Message) {}
