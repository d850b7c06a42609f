package sandbox

import "context"

// EckIDManifest says how to reach the number service.
type EckIDManifest struct{}

func (b *Sandbox) openEckID(context.Context) error { return nil }
