package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/sandbox"
)

func init() { commands = append(commands, sandboxCommand) }

func sandboxCommand() *cobra.Command {
	var port int
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a whole scheme on this computer, with test citizens",
		Long: `Run a whole scheme on 127.0.0.1, with fictional citizens and example providers.

The folder is made or reused. While the sandbox is ready, sandbox.json in that
folder tells scripts its addresses, certificate authority and citizens.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if port < 0 || port > 65534 {
				return usagef("--port is 1 to 65534, or 0 for any free ports")
			}
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			b, err := sandbox.Open(ctx, sandbox.Config{Dir: schemeDir(cmd), Port: port, Log: logger(cmd)})
			if err != nil {
				return err
			}
			err = b.Serve(ctx, func() {
				greet(cmd, b)
				debug.FreeOSMemory() // making keys and passwords took more than serving does
			})
			return errors.Join(err, b.Close())
		},
	}
	cmd.Flags().IntVar(&port, "port", sandbox.DefaultPort, "the port of the pages; the back channel takes the next")
	return schemeDirFlag(cmd)
}

func greet(cmd *cobra.Command, b *sandbox.Sandbox) {
	fmt.Fprintf(cmd.OutOrStdout(), `The Sluier sandbox is ready. Open

    %s

choose a provider, and log in as a test citizen from that page.

  SAML 3.x metadata  %s
  SAML 4.x metadata  %s
  For scripts        %s

Stop it with Ctrl-C.
`, b.URL, b.Manifest.SAML3Metadata, b.Manifest.SAML4Metadata, filepath.Join(b.Dir, sandbox.ManifestFile))
}
