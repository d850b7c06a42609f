package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --dir D --url URL",
		Short: "Make a real scheme: keys, certificates, administrators and settings",
		Long: `Make a scheme in an empty folder. Each compartment gets a folder with its own
keys, certificate and commented settings, which can move to another machine.`,
		Args: cobra.NoArgs,
	}
	var plan scheme.Plan
	flags := cmd.Flags()
	flags.StringVar(&plan.URL, "url", "", "the `URL` at which browsers reach the scheme")
	flags.StringVar(&plan.BackchannelURL, "backchannel-url", "", "the `URL` at which providers do (default: the host of --url, at the second port)")
	flags.IntVar(&plan.Port, "port", sandbox.DefaultPort, fmt.Sprintf("the first of the %d ports that the settings choose from", scheme.PortsTaken))
	flags.StringVar((*string)(&plan.EckEnvironment), "eckid-environment", "production", "`production` or qualification; it cannot change later")
	hosts := flags.StringArray("host", nil, "where the others reach a compartment, as `[COMPARTMENT=]HOST` (default 127.0.0.1)")
	admins := flags.StringArray("admin", nil, "the `name` of one of the first two administrators")
	only, servers := onlyFlag(cmd, "make only these `compartments`, and those that they call"), serverFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("url"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if copy(plan.Administrators[:], *admins) < len(*admins) {
			return usagef("give --admin at most twice: the first two appoint the others")
		}
		if plan.Hosts, err = parseHosts(*hosts); err != nil {
			return err
		}
		if plan.Compartments, err = only(); err != nil {
			return err
		}
		if plan.Servers, err = servers(); err != nil {
			return err
		}
		ctx, stop := untilInterrupted(cmd.Context())
		defer stop()
		if err := scheme.Create(ctx, scheme.Config{Dir: schemeDir(cmd), Log: logger(cmd)}, plan); err != nil {
			return err
		}
		tellNextSteps(cmd, schemeDir(cmd))
		return nil
	}
	return requiredDirFlag(cmd)
}

func parseHosts(flags []string) (hosts map[wire.Compartment]string, err error) {
	hosts = map[wire.Compartment]string{}
	for _, host := range flags {
		var c wire.Compartment
		if name, rest, named := strings.Cut(host, "="); named {
			if c, err = scheme.ParseCompartment(name); err != nil {
				return nil, usageError{err}
			}
			host = rest
		}
		hosts[c] = strings.ToLower(host)
	}
	return hosts, nil
}

func tellNextSteps(cmd *cobra.Command, dir string) {
	out := cmd.OutOrStdout()
	fmt.Fprintf(out, "Made a scheme in %s.\n\n", dir)
	fmt.Fprintf(out, "- Read and complete %s.\n", scheme.SettingsFile(dir, "*"))
	administrators := filepath.Join(dir, scheme.AdministratorsFolder)
	if _, err := os.Stat(administrators); err == nil {
		fmt.Fprintf(out, "- Give each administrator one file from %s, and remove that folder.\n", administrators)
	}
	fmt.Fprintf(out, "- Make a backup: lost keys mean that every pseudonym changes.\n")
	fmt.Fprintf(out, "- Keep %s offline: its key can pose as any compartment.\n", filepath.Join(dir, scheme.AuthorityFolder))
	fmt.Fprintf(out, "- Start it with 'sluier serve --dir %s'.\n", dir)
}
