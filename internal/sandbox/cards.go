package sandbox

import "context"

func (b *Sandbox) openCards(context.Context) error { return nil }
