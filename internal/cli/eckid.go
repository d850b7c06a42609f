package cli

import "github.com/spf13/cobra"

func init() { commands = append(commands, eckidCommand) }

func eckidCommand() *cobra.Command {
	return group("eckid", "Run and use the schools' number service",
		eckidEnrolCommand(), eckidUnsealCommand())
}
