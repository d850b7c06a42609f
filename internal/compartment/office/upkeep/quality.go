package upkeep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	reportJob = "data-quality report"
	// reportTime is how long a report may take. The first is due that long after the first start.
	reportTime = 24 * time.Hour
	lease      = 50 * time.Minute // less than the job's interval, so that a failure costs one turn
	maxNamed   = 1000
)

// A Report says whether the copies of the cards, and history, are as they should be.
type Report struct {
	Begun time.Time `json:"begun"`
	Ended time.Time `json:"ended"`

	Cards       int64                `json:"cards"`
	Underway    int64                `json:"underway"`
	Differences int64                `json:"differences"`
	Named       []api.CardDifference `json:"named,omitempty"` // the first 1,000
	// Strays are copies of no card that the issuer has. Nobody can name those.
	Strays       api.CardCopies `json:"strays"`
	CardsFailure string         `json:"cards_failure,omitempty"`

	History        api.HistoryCheck `json:"history"`
	HistoryFailure string           `json:"history_failure,omitempty"`
}

// Complete reports whether both checks got to their end.
func (r Report) Complete() bool { return r.CardsFailure == "" && r.HistoryFailure == "" }

// Findings counts all that is wrong.
func (r Report) Findings() int64 {
	return r.Differences + r.Strays.Status + r.Strays.Inspection + int64(len(r.History.Findings))
}

func (r Report) summary() string {
	return fmt.Sprintf("cards: %d, differences: %d, strays in status: %d, strays in inspection: %d, logins: %d, findings in history: %d",
		r.Cards, r.Differences, r.Strays.Status, r.Strays.Inspection, r.History.Logins, len(r.History.Findings))
}

// Quality is the latest report, if there is one, and when the next is due.
type Quality struct {
	Report  *Report   `json:"report"`
	Due     time.Time `json:"due,omitzero"`
	Overdue bool      `json:"overdue"`
}

// Sound reports whether there is nothing to act on.
func (q Quality) Sound() bool {
	return !q.Overdue && (q.Report == nil || q.Report.Complete() && q.Report.Findings() == 0)
}

// Quality returns the latest report.
func (s *Service) Quality(ctx context.Context) (q Quality, err error) {
	var report string
	if err := s.db.Row(ctx, "SELECT coalesce(report, 'null'), due_at FROM quality").Scan(&report, &q.Due); err != nil {
		return q, err
	}
	q.Overdue = !q.Due.IsZero() && s.home.Now().Sub(q.Due) > reportTime
	err = json.Unmarshal([]byte(report), &q.Report)
	return q, err
}

// reportJob is the making of reports, as the watch sees it.
func (s *Service) reportJob(ctx context.Context) (Job, error) {
	q, err := s.Quality(ctx)
	j := Job{s.home.Name, Fine, home.RetentionJob{Name: reportJob}}
	if q.Report != nil && !q.Report.Complete() {
		j.Health, j.Failure = Failing, q.Report.CardsFailure+q.Report.HistoryFailure
	} else if q.Overdue {
		j.Health = Late
	}
	return j, err
}

func (s *Service) checkIfDue(ctx context.Context) error {
	now := s.home.Now()
	if _, err := s.db.Exec(ctx, "UPDATE quality SET due_at = $1 WHERE due_at IS NULL", now.Add(reportTime)); err != nil {
		return err
	}
	won, err := s.db.Exec(ctx, "UPDATE quality SET retry_at = $1 WHERE due_at <= $2 AND (retry_at IS NULL OR retry_at <= $2)", now.Add(lease), now)
	if err != nil || won == 0 {
		return err
	}
	r, err := s.Check(ctx, "")
	if err == nil && !r.Complete() {
		return errors.New("the data-quality report is incomplete; run 'sluier privacy report'")
	}
	return err
}

// Check makes a report now, and keeps it as the latest. If one half fails, the
// report says so and has the other.
func (s *Service) Check(ctx context.Context, actor string) (r Report, err error) {
	r.Begun = s.home.Now().UTC()
	if err := s.reconcile(ctx, actor, &r); err != nil {
		r.CardsFailure = err.Error()
	}
	if r.History, err = s.peers.History.Check(ctx); err != nil {
		r.HistoryFailure = err.Error()
	}
	if ctx.Err() != nil {
		return r, ctx.Err()
	}
	r.Ended = s.home.Now().UTC()
	return r, s.keep(ctx, actor, r)
}

func (s *Service) keep(ctx context.Context, actor string, r Report) error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	due, reason := r.Begun.Add(s.policy.ReportEvery.Length()), ""
	if !r.Complete() {
		due, reason = r.Begun, "the report is incomplete"
	} else if r.Findings() > 0 {
		reason = "the report has findings"
		s.home.Log.Error("the data-quality report has findings; run 'sluier privacy report'", "findings", r.Findings())
	}
	err = s.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := tx.Exec(ctx, "UPDATE quality SET report = $1, due_at = $2", string(text), due); err != nil {
			return err
		}
		// An incomplete report is tried again each hour, and the watch mails of it once.
		if r.Complete() && r.Findings() > 0 {
			return s.mail(ctx, tx, "the data-quality report has findings", r.summary())
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.peers.Audit.Record(ctx, s.event(actor, "data-quality", r.summary(), reason))
}
