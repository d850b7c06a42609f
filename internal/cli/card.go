package cli

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/device/pcsc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/polymorph"
)

func cardCommand() *cobra.Command {
	cmd := group("card", "Log in with an identity card or driving licence, and look after its PIN",
		cardLoginCommand(), cardActivateCommand(), cardChangePINCommand(), cardUnblockCommand(),
		cardTestCommand(), cardStatusCommand(), cardServeCommand())
	cmd.Long = `The eID client. It takes the card on a PC/SC reader, a card file (--card), or
the card of a citizen of a running sandbox (--bsn).

A code that is not given as a flag is asked for without echo, or read as a line
from standard input. Other users of this computer can see flags.`
	flags := cmd.PersistentFlags()
	flags.String("card", "", "a software card's `file`")
	flags.String("reader", "", "part of the `name` of a reader, if there are several")
	flags.String("bsn", "", "sandbox: take the card of the citizen with this `BSN`, and by default their PIN")
	flags.String("number", "", "sandbox: take the card with this document `number`")
	flags.Bool("trace", false, "show each APDU on standard error")
	return schemeDirFlag(cmd)
}

// A cardSession is one run of a card command.
type cardSession struct {
	eidclient.Client
	cmd       *cobra.Command
	testPIN   pca.PIN // of a sandbox citizen
	transport http.RoundTripper
	close     func() error
}

// onCard makes a command of run, which calls take when it needs the card.
func onCard(cmd *cobra.Command, run func(ctx context.Context, s *cardSession, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s := &cardSession{cmd: cmd, transport: towardsSandbox(schemeDir(cmd)), close: func() error { return nil }}
		given := slices.DeleteFunc([]string{s.flag("card"), s.flag("reader"), s.flag("bsn") + s.flag("number")}, func(v string) bool { return v == "" })
		if len(given) > 1 {
			return usagef("name the card in one way: with --card, with --reader, or with --bsn and --number")
		}
		if s.flag("trace") == "true" {
			s.Trace = func(e eidclient.Exchange) { s.say("%s\n  > %X\n  < %X", e.Label, e.Command, e.Response) }
		}
		err := run(cmd.Context(), s, args)
		return errors.Join(err, s.close())
	}
	return cmd
}

func (s *cardSession) flag(name string) string {
	if f := s.cmd.Flag(name); f != nil {
		return f.Value.String()
	}
	return ""
}

func (s *cardSession) say(format string, args ...any) {
	fmt.Fprintf(s.cmd.ErrOrStderr(), format+"\n", args...)
}

func (s *cardSession) result(format string, args ...any) {
	fmt.Fprintf(s.cmd.OutOrStdout(), format+"\n", args...)
}

// take gets hold of the card. Of a sandbox citizen's cards it prefers the first
// that is in the wanted state.
func (s *cardSession) take(ctx context.Context, wanted api.CardState) (err error) {
	file := s.flag("card")
	if s.flag("bsn") != "" || s.flag("number") != "" {
		if file, err = s.sandboxCard(ctx, wanted); err != nil {
			return err
		}
	}
	var chip interface {
		eidclient.Card
		io.Closer
	}
	if file != "" {
		chip, err = card.Await(ctx, file, rand.Reader)
	} else {
		chip, err = pcsc.Connect(ctx, "", s.flag("reader"))
	}
	if pca.ReasonOf(err) == pca.NoReader {
		return fmt.Errorf("%w. A software card needs none: name it with --card, or in a sandbox with --bsn", err)
	}
	if err == nil {
		s.Card, s.close = chip, chip.Close
	}
	return err
}

func (s *cardSession) sandboxCard(ctx context.Context, wanted api.CardState) (file string, err error) {
	var bsn polymorph.BSN
	if typed := s.flag("bsn"); typed != "" {
		if bsn, err = polymorph.ParseBSN(typed); err != nil {
			return "", usagef("--bsn: %w", err)
		}
	}
	manifest, err := sandbox.ReadManifest(schemeDir(s.cmd))
	if err != nil {
		return "", err
	}
	var entries []wallet.Entry
	list, err := browser.New(s.transport).Get(ctx, manifest.Cards.List)
	if err == nil {
		err = json.Unmarshal(list.Body, &entries)
	}
	if err != nil {
		return "", fmt.Errorf("the sandbox does not list its cards; start it again: %w", err)
	}
	number := s.flag("number")
	entries = slices.DeleteFunc(entries, func(e wallet.Entry) bool {
		return !bsn.IsZero() && e.BSN != bsn || number != "" && !strings.EqualFold(e.Number, number)
	})
	if len(entries) == 0 {
		return "", fmt.Errorf("no test citizen has such a card: see %s%s, or name a card file with --card", manifest.URL, wallet.Path)
	}
	e := wallet.Pick(entries, wanted)
	for _, c := range manifest.Citizens {
		if c.BSN == e.BSN && e.Status != api.Issued {
			s.testPIN = pca.PIN(c.PIN)
		}
	}
	return e.File, nil
}
