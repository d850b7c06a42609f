//go:build !unix

package postgres

import "os/exec"

func unprivileged(*exec.Cmd) error { return errMissing }
