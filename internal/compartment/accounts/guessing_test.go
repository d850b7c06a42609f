package accounts_test

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// replicas returns the compartment twice, sharing nothing but its files.
func (s scene) replicas() []*accounts.Service {
	second, err := scheme.Open(s.t.Context(), scheme.Config{Dir: s.Dir, Log: s.Log, Now: s.Now})
	s.must(err)
	s.t.Cleanup(func() { second.Close() })
	return []*accounts.Service{s.Accounts, second.Accounts}
}

func (s scene) holder(username, password string) book.Holder {
	s.t.Helper()
	h, err := s.Accounts.CheckPassword(s.t.Context(), book.Credentials{Username: username, Password: api.Password(password)}, api.Visitor{})
	s.must(err)
	return h
}

// inParallel counts the refusals of n attempts by their reason, and success as "".
func inParallel(t *testing.T, n int, attempt func(i int) error) map[refusal.Reason]int {
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = attempt(i) })
	}
	running.Wait()
	counts := map[refusal.Reason]int{}
	for _, err := range errs {
		reason := refusal.Of(err)
		if problem, ok := errors.AsType[*appauth.Problem](err); ok {
			reason = refusal.Reason(problem.Reason)
		}
		if err != nil && reason == "" {
			t.Error(err)
		}
		counts[reason]++
	}
	return counts
}

// Of three wrong tries, the last is answered with the lock.
func TestParallelGuessesGetThreeTries(t *testing.T) {
	s := newScene(t)
	ctx, replicas := t.Context(), s.replicas()
	expect := func(t *testing.T, counts map[refusal.Reason]int, wrong, locked refusal.Reason) {
		if counts[wrong] != 2 || counts[locked] != 98 {
			t.Errorf("100 guesses gave %v", counts)
		}
	}

	t.Run("password", func(t *testing.T) {
		try := func(i int, password string) error {
			_, err := replicas[i%2].CheckPassword(ctx, book.Credentials{Username: finn.Username, Password: api.Password(password)}, api.Visitor{})
			return err
		}
		expect(t, inParallel(t, 100, func(i int) error { return try(i, fmt.Sprint("guess", i)) }), refusal.WrongPassword, refusal.LockedOut)
		s.fails(try(0, finn.Password), "locked-out")
	})

	t.Run("SMS code", func(t *testing.T) {
		h := s.holder(bram.Username, bram.Password)
		s.must(s.Accounts.SendSMS(ctx, h))
		try := func(i int, typed string) error {
			_, err := replicas[i%2].CheckSMS(ctx, h, code.Read(typed), api.Visitor{})
			return err
		}
		expect(t, inParallel(t, 100, func(i int) error { return try(i, fmt.Sprint(i)) }), refusal.WrongCode, refusal.LockedOut)
		s.fails(try(0, s.smsCode(bram)), "locked-out")
	})

	t.Run("PIN", func(t *testing.T) {
		question := s.scan(s.at(api.DoorApp), s.app(daan))
		copies := make([]*app.App, 101)
		for i := range copies {
			copies[i] = s.app(daan)
		}
		counts := inParallel(t, 100, func(i int) error { return copies[i].Approve(ctx, question, fmt.Sprintf("%05d", i)) })
		expect(t, counts, refusal.WrongPIN, refusal.UnknownApp)
		s.fails(copies[100].Approve(ctx, question, daan.PIN), "no longer")
	})
}

func TestACodeCountsOnceUnderARace(t *testing.T) {
	s := newScene(t)
	ctx, replicas, h := t.Context(), s.replicas(), s.holder(anna.Username, anna.Password)
	s.must(s.Accounts.SendSMS(ctx, h))
	sms, tan := code.Read(s.smsCode(anna)), code.Read(s.tans(chloe)[0])
	other := s.holder(chloe.Username, chloe.Password)
	for name, use := range map[string]func(*accounts.Service) (book.Holder, error){
		"SMS": func(r *accounts.Service) (book.Holder, error) { return r.CheckSMS(ctx, h, sms, api.Visitor{}) },
		"TAN": func(r *accounts.Service) (book.Holder, error) { return r.CheckTAN(ctx, other, tan, api.Visitor{}) },
	} {
		counts := inParallel(t, 20, func(i int) error {
			_, err := use(replicas[i%2])
			return err
		})
		if counts[""] != 1 {
			t.Errorf("%s: %v", name, counts)
		}
	}
}

func TestTANListIsUsedInOrderAndRunsOut(t *testing.T) {
	s := newScene(t)
	h, list := s.holder(chloe.Username, chloe.Password), s.tans(chloe)
	use := func(tan string) error {
		_, err := s.Accounts.CheckTAN(t.Context(), h, code.Read(tan), api.Visitor{})
		return err
	}
	s.fails(use(list[slices.IndexFunc(list, func(tan string) bool { return tan != list[0] })]), "wrong-code")
	for _, tan := range list {
		s.must(use(tan))
	}
	s.fails(use(list[39]), "wrong-code")
	s.await("mail", chloe.Email(), "bijna op")
	if m := s.means(chloe, api.MeansTAN); m.ID != "" {
		t.Errorf("the empty list is still there, with %d codes", m.CodesLeft)
	}
}
