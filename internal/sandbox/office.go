package sandbox

import "context"

func (b *Sandbox) openOffice(context.Context) error { return nil }
