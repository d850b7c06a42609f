package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/thrift"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve --dir D [--only COMPARTMENT,...]",
		Short: "Run a scheme, or some of its compartments",
		Long: `Run the compartments that are in the folder of a scheme made by 'sluier init', or
those named with --only. They reach the others over mutual TLS, and wait for
those that they need. A dangerous setting is refused, with the reason.`,
		Args: cobra.NoArgs,
	}
	only := onlyFlag(cmd, "run only these `compartments`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		config := scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)}
		if config.Only, err = only(); err != nil {
			return err
		}
		s, err := scheme.Prepare(config)
		if err != nil {
			return err
		}
		ctx, stop := untilInterrupted(cmd.Context())
		defer stop()
		err = s.Run(ctx, func() {
			thrift.Apply()
			fmt.Fprintln(cmd.OutOrStdout(), "ready:", scheme.List(s.Here))
		})
		return errors.Join(err, s.Close())
	}
	return requiredDirFlag(cmd)
}

// requiredDirFlag is for a command that has no business with the sandbox's default folder.
func requiredDirFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("dir", "", "the scheme's `folder`")
	cobra.CheckErr(cmd.MarkFlagRequired("dir"))
	return cmd
}

func onlyFlag(cmd *cobra.Command, usage string) (read func() ([]wire.Compartment, error)) {
	names := cmd.Flags().StringSlice("only", nil, usage)
	return func() (only []wire.Compartment, err error) {
		// An empty variable in a unit file must not come to mean all.
		if cmd.Flags().Changed("only") && len(*names) == 0 {
			return nil, usagef("--only names no compartment")
		}
		for _, name := range *names {
			c, err := scheme.ParseCompartment(name)
			if err != nil {
				return nil, usageError{err}
			}
			only = append(only, c)
		}
		return only, nil
	}
}
