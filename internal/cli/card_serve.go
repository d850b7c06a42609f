package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/vpcd"
)

func cardServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Put a software card in a virtual reader, for any PC/SC program",
		Long: `Put a software card in the virtual reader of vsmartcard (vpcd), on loopback.

It prints the entry for pcscd's folder reader.conf.d. Start pcscd after this
command, and stop it first: vpcd 3.3 aborts pcscd when its card goes away.`,
		Args: cobra.NoArgs,
	}
	address := cmd.Flags().String("address", vpcd.DefaultAddress, "a loopback `address`; the second slot takes the next port")
	driver := cmd.Flags().String("driver", vpcd.DebianDriver, "the `file` of the vpcd driver, for the entry")
	return onCard(cmd, func(ctx context.Context, s *cardSession, _ []string) error {
		if s.flag("card")+s.flag("bsn")+s.flag("number") == "" {
			return usagef("name a software card with --card, --bsn or --number")
		}
		if err := s.take(ctx, api.CardActive); err != nil {
			return err
		}
		listener, err := vpcd.Listen(*address)
		if err != nil {
			return err
		}
		ctx, stop := untilInterrupted(ctx)
		defer stop()
		fmt.Fprint(cmd.OutOrStdout(), listener.ReaderConfig(*driver))
		s.say("The card is ready. Start pcscd with this entry. When you are done, stop pcscd first and then press Ctrl-C.")
		return listener.Serve(ctx, s.Card.(vpcd.Chip))
	})
}
