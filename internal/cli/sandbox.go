package cli

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/thrift"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inspector"
)

func sandboxCommand() *cobra.Command {
	var file, policy string
	var flagged sandbox.Config
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a whole scheme on this computer, with test citizens",
		Long: `Run a whole scheme on 127.0.0.1, with fictional citizens and example providers.

The folder is made or reused. While the sandbox is ready, sandbox.json in that
folder tells scripts its addresses, certificate authority and citizens.

A settings file can also declare providers and citizens. A flag wins over it.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if flagged.Port < 0 || flagged.Port > 65534 {
				return usagef("--port is 1 to 65534, or 0 for any free ports")
			}
			settings, err := sandboxSettings(cmd, file, flagged)
			if err != nil {
				return err
			}
			if policy != "" {
				if settings.Policy, err = api.ParsePreset(policy); err != nil {
					return usageError{err}
				}
			}
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			b, err := sandbox.Open(ctx, settings)
			if err != nil {
				return err
			}
			if warning := b.Warning(); warning != "" {
				fmt.Fprintf(cmd.ErrOrStderr(), "Warning: %s.\n", warning)
			}
			err = b.Serve(ctx, func() {
				greet(cmd, b)
				debug.FreeOSMemory() // making keys and passwords took more than serving does
				thrift.Apply()
			})
			return errors.Join(err, b.Close())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&file, "config", "", "a settings `file`, in TOML")
	flags.IntVar(&flagged.Port, "port", sandbox.DefaultPort, "the port of the pages; the back channel takes the next")
	flags.TextVar(&flagged.Listen, "listen", netip.MustParseAddr("127.0.0.1"), "the IP `address` to listen on; 0.0.0.0 in a container")
	flags.StringVar(&flagged.URL, "url", "", "the `URL` at which browsers reach the pages, if that is another")
	flags.StringVar(&flagged.BackchannelURL, "backchannel-url", "", "the `URL` at which providers reach the back channel (default: the host of --url)")
	flags.BoolVar(&flagged.HTTPS, "https", false, "serve the pages over TLS, with a certificate from ca.pem")
	flags.StringVar(&policy, "policy", "", "the rules for accounts, `default` or insurer; the folder keeps them")
	return schemeDirFlag(cmd)
}

// sandboxSettings lays the flags that were given over the file.
func sandboxSettings(cmd *cobra.Command, file string, flagged sandbox.Config) (sandbox.Config, error) {
	c := sandbox.Config{Dir: schemeDir(cmd), Log: logger(cmd), Port: sandbox.DefaultPort}
	if file != "" {
		if err := config.Load(file, &c); err != nil {
			return c, err
		}
	}
	for flag, apply := range map[string]func(){
		"port":            func() { c.Port = flagged.Port },
		"listen":          func() { c.Listen = flagged.Listen },
		"url":             func() { c.URL = flagged.URL },
		"backchannel-url": func() { c.BackchannelURL = flagged.BackchannelURL },
		"https":           func() { c.HTTPS = flagged.HTTPS },
	} {
		if cmd.Flags().Changed(flag) {
			apply()
		}
	}
	return c, nil
}

func greet(cmd *cobra.Command, b *sandbox.Sandbox) {
	fmt.Fprintf(cmd.OutOrStdout(), `The Sluier sandbox is ready. Open

    %s

choose a provider, and log in as a test citizen from that page.

  SAML 3.x metadata  %s
  SAML 4.x metadata  %s
  OpenID Connect     %s
  Messages           %s
  For scripts        %s

Stop it with Ctrl-C.
`, b.URL, b.Manifest.SAML3Metadata, b.Manifest.SAML4Metadata, b.Manifest.OIDCIssuer,
		b.URL+inspector.Path, filepath.Join(b.Dir, sandbox.ManifestFile))
}
