package cli

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/check"
	"github.com/sluier-eid/sluier/polymorph"
)

func providerCheckCommand() *cobra.Command {
	var c check.Config
	var sandboxURL string
	var authorities []string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check LOGIN-URL",
		Short: "Try your application with a good login and with every failure",
		Long: `Drive your application through a good login, a cancelled one and each failure
that the sandbox can stage. Report what it wrongly accepted, and what it answered
with a server error. The exit status is 0 only if every verdict is ok.

LOGIN-URL is the address at which your application sends a browser to the
sandbox. Only that address's origin and the sandbox are contacted.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if c.Login, err = webAddress("LOGIN-URL", args[0]); err != nil {
				return err
			}
			if _, err := polymorph.ParseBSN(c.BSN); err != nil {
				return usageError{err}
			}
			if c.Delay < 0 || c.Delay > 45*time.Second {
				return usagef("--delay is 0s to 45s")
			}
			if sandboxURL == "" {
				m, err := sandbox.ReadManifest(schemeDir(cmd))
				if err != nil {
					return fmt.Errorf("%w, or give its address with --sandbox", err)
				}
				sandboxURL, authorities = m.URL, append(authorities, m.CACert)
			}
			if c.Sandbox, err = webAddress("--sandbox", strings.TrimSuffix(sandboxURL, "/")); err != nil {
				return err
			}
			if c.Transport, err = trusting(authorities); err != nil {
				return err
			}
			c.Trying = func(outcome string) { fmt.Fprintf(cmd.ErrOrStderr(), "trying %s\n", outcome) }
			results, err := check.Run(cmd.Context(), c)
			if err != nil {
				return err
			}
			return reportCheck(cmd, results, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Success, "success", "", "a `text` that your application shows only to someone who is logged in")
	flags.StringVar(&c.BSN, "bsn", sandbox.Citizens[0].BSN.Digits(), "the `BSN` to log in with")
	flags.DurationVar(&c.Delay, "delay", 5*time.Second, "how long the slow answer takes, up to 45s")
	flags.StringVar(&sandboxURL, "sandbox", "", "the sandbox's `URL`, in place of --dir")
	flags.StringArrayVar(&authorities, "ca", nil, "a `file` with a certificate authority to trust for HTTPS; may be repeated")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func webAddress(what, address string) (*url.URL, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, usagef("%s is a whole address, beginning with http:// or https://", what)
	}
	return u, nil
}

// trusting returns a transport that uses no proxy, and trusts these authorities besides the system's.
func trusting(files []string) (http.RoundTripper, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	for _, file := range files {
		authority, err := readCertificate(file)
		if err != nil {
			return nil, err
		}
		roots.AddCert(authority)
	}
	// On a reused connection Go would repeat a request that the application hung up on.
	return &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, DisableKeepAlives: true}, nil
}

func reportCheck(cmd *cobra.Command, results []check.Result, asJSON bool) (err error) {
	table, wrong := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0), 0
	for _, r := range results {
		if r.Verdict != check.Right {
			wrong++
		}
		if !asJSON {
			fmt.Fprintf(table, "%s\t%s\t%s\n", r.Outcome, r.Verdict, r.Detail)
		}
	}
	if err = table.Flush(); asJSON {
		err = printJSON(cmd.OutOrStdout(), results)
	}
	if err == nil && wrong > 0 {
		return fmt.Errorf("%d of %d logins need your attention", wrong, len(results))
	}
	return err
}
