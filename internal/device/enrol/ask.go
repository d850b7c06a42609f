package enrol

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/eckid"
)

const (
	day       = 24 * time.Hour
	firstPoll = 2 * time.Second
	// patience is how long a batch is polled for before the user is told to come back.
	patience = 2 * time.Hour
)

// ask gets every pupil through a stage.
func (j *Job) ask(ctx context.Context, s stage, pupils []pupil) error {
	for {
		open, pending := j.Journal.open(s, pupils), j.Journal.pending
		var err error
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case len(open) == 0:
			return nil
		case pending != nil:
			err = j.retrieve(ctx, pending)
		case len(open) < j.BatchFrom:
			err = j.askEach(ctx, s, open)
		default:
			err = j.submit(ctx, s, open[:min(len(open), j.BatchSize)])
		}
		if err != nil {
			return err
		}
	}
}

func (j *Job) askEach(ctx context.Context, s stage, pupils []pupil) error {
	for _, p := range pupils {
		value, err := j.askOne(ctx, s, j.Journal.known[s-1][p])
		e := entry{Stage: s, Values: map[pupil]string{p: value}}
		if errors.Is(err, eckid.ErrBlockedHPGN) {
			e = entry{Stage: s, Failures: map[pupil]string{p: err.Error()}}
		} else if err != nil {
			return err
		}
		if err := j.Journal.add(e); err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) askOne(ctx context.Context, s stage, from string) (string, error) {
	if s == stampseudonyms {
		stampseudonym, err := j.Client.Stampseudonym(ctx, eckid.HPGN(from))
		return string(stampseudonym), err
	}
	id, err := j.Client.ID(ctx, eckid.Stampseudonym(from), j.Chain, j.Sector)
	return string(id), err
}

func (j *Job) submit(ctx context.Context, s stage, pupils []pupil) (err error) {
	if earlier := j.Journal.submits; j.BatchesPerDay > 0 && len(earlier) >= j.BatchesPerDay {
		if next := earlier[len(earlier)-j.BatchesPerDay].Add(day); j.Now().Before(next) {
			return fmt.Errorf("a school may submit %d batches in 24 hours; the next can go at %s", j.BatchesPerDay, next.Local().Format(time.DateTime))
		}
	}
	// Once the service has the batch it is spent, so an interruption waits for the answer.
	ctx = context.WithoutCancel(ctx)
	var id eckid.BatchID
	if from := j.Journal.known[s-1]; s == stampseudonyms {
		id, err = j.Client.SubmitStampseudonyms(ctx, valuesOf[eckid.HPGN](pupils, from))
	} else {
		id, err = j.Client.SubmitIDs(ctx, valuesOf[eckid.Stampseudonym](pupils, from), j.Chain, j.Sector)
	}
	if err != nil {
		return err
	}
	if err := j.Journal.add(entry{Submitted: &batch{id, s, pupils, j.Now()}}); err != nil {
		return err
	}
	j.Note(fmt.Sprintf("Submitted a batch for %d %s.", len(pupils), s))
	return nil
}

func valuesOf[T ~string](pupils []pupil, known map[pupil]string) []T {
	values := make([]T, len(pupils))
	for i, p := range pupils {
		values[i] = T(known[p])
	}
	return values
}

func (j *Job) retrieve(ctx context.Context, b *batch) error {
	wait := j.Journal.retrieved.Add(j.RetrievalInterval).Sub(j.Now())
	for poll, waited := firstPoll, time.Duration(0); ; poll = min(2*poll, eckid.RetrievalInterval) {
		if wait > 0 {
			j.Note(fmt.Sprintf("Waiting %s until the batch may be retrieved. It is safe to interrupt.", wait.Round(time.Second)))
			if err := j.Sleep(ctx, wait); err != nil {
				return err
			}
			waited += wait
		}
		// The result is handed out once, so an interruption waits for it.
		result, err := j.Client.RetrieveBatch(context.WithoutCancel(ctx), b.ID)
		switch {
		case err == nil:
			return j.Journal.add(b.settle(result, j.Now()))
		case errors.Is(err, eckid.ErrAlreadyRetrieved), errors.Is(err, eckid.ErrContentRemoved), errors.Is(err, eckid.ErrInvalidBatchIdentifier):
			return errors.Join(fmt.Errorf("the batch is gone, and the next run will submit it anew: %w", err), j.Journal.add(entry{Lost: true}))
		case waited >= patience:
			return err
		case errors.Is(err, eckid.ErrNotFinished):
			wait = poll
		case errors.Is(err, eckid.ErrTemporaryBlocked): // someone else retrieved a batch for this school
			wait = max(poll, j.RetrievalInterval)
		default:
			return err
		}
	}
}

func (b *batch) settle(result eckid.BatchResult, now time.Time) entry {
	e := entry{Stage: b.Stage, Values: map[pupil]string{}, Failures: map[pupil]string{}, Retrieved: now}
	for i, p := range b.Pupils {
		switch {
		case result.Values[i] != "":
			e.Values[p] = result.Values[i]
		case result.Failures[i] != "":
			e.Failures[p] = result.Failures[i]
		default:
			e.Failures[p] = "the service gave no answer for this row"
		}
	}
	return e
}
