package sandbox

import "context"

func (b *Sandbox) openRegistry(context.Context) error { return nil }
