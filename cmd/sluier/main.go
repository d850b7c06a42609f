// Command sluier is a self-hosted eID scheme. Start with "sluier sandbox".
package main

import (
	"os"

	"github.com/sluier-eid/sluier/internal/cli"
)

func main() { os.Exit(cli.Main()) }
