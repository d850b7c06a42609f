package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	logObject = "audit:log"

	defaultPage = 100
	maxPage     = 1000
)

// deed begins the record of something that a user did to the log.
func deed(by api.AuditUser, action api.Action, object string) api.AuditEvent {
	return api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: application,
		Actor: by.Actor, Origin: by.Origin, Client: by.Client,
		Action: action, Object: object, Outcome: api.Success,
	}
}

var errAnonymous = invalidf("whoever uses the log must be named as its actor")

// logged records how a deed ended, and withholds its answer unless that works.
func logged[T any](l *Log, event api.AuditEvent, answer T, err error) (T, error) {
	if event.Actor == "" {
		err = errAnonymous
	}
	if err != nil {
		event.Outcome, event.Reason, event.Export = api.Failure, err.Error(), api.Export{}
	}
	if err = cmp.Or(l.Record(context.Background(), event), err); err != nil {
		return *new(T), err
	}
	return answer, nil
}

// Search implements [api.AuditReader].
func (l *Log) Search(ctx context.Context, search api.AuditSearch) (api.AuditPage, error) {
	page, err := l.page(ctx, search)
	order := "oldest-first"
	if search.NewestFirst {
		order = "newest-first"
	}
	event := deed(search.Reader, api.ActionSearch, logObject)
	event.Query = terms(search.Filter, term{"order", order}, term{"after", string(search.After)})
	event.Content = fmt.Sprintf("records: %d", len(page.Records))
	return logged(l, event, page, err)
}

func (l *Log) page(ctx context.Context, search api.AuditSearch) (page api.AuditPage, err error) {
	limit := cmp.Or(search.Limit, defaultPage)
	if limit < 1 || limit > maxPage {
		return page, invalidf("a page has 1 to %d records", maxPage)
	}
	query, args, err := l.pageQuery(search, limit+1)
	if err != nil {
		return page, err
	}
	if page.Records, err = store.All(ctx, l.db, scanRecord, query, args...); len(page.Records) > limit {
		page.Records, page.Next = page.Records[:limit], cursorAfter(page.Records[limit-1])
	}
	return page, err
}

// pageQuery seeks to the cursor, so a late page costs no more than the first.
func (l *Log) pageQuery(search api.AuditSearch, limit int) (query string, args []any, err error) {
	s, err := l.selection(search.Filter)
	if err != nil {
		return "", nil, err
	}
	start, end := position{s.from, -1}, s.before
	query = `SELECT body FROM records WHERE (time, sequence) > ($1, $2) AND time < $3 %s ORDER BY time, sequence LIMIT $4`
	if search.NewestFirst {
		start, end = position{s.before, -1}, s.from
		query = `SELECT body FROM records WHERE (time, sequence) < ($1, $2) AND time >= $3 %s ORDER BY time DESC, sequence DESC LIMIT $4`
	}
	if search.After != "" {
		if start, err = parseCursor(search.After); err != nil {
			return "", nil, err
		}
		if start.time < s.from || start.time >= s.before {
			return "", nil, invalidf("that page lies outside the period; start from the first page")
		}
	}
	where, args := s.where(start.time, start.sequence, end, limit)
	return fmt.Sprintf(query, where), args, nil
}

func (l *Log) bodyOf(ctx context.Context, id string) (body []byte, e entry, err error) {
	err = l.db.Row(ctx, `SELECT body FROM records WHERE id = $1`, storable(id)).Scan(&body)
	if errors.Is(err, store.ErrNoRows) {
		return nil, e, fmt.Errorf("%w: no record has that id, or it has expired", api.ErrNotFound)
	}
	if err != nil {
		return nil, e, err
	}
	e, err = decode(body)
	return body, e, err
}

// RevealAddress implements [api.AuditReader].
func (l *Log) RevealAddress(ctx context.Context, reveal api.AuditReveal) (netip.Addr, error) {
	address, err := l.reveal(ctx, reveal)
	event := deed(reveal.Reader, api.ActionRead, "audit:address")
	event.Query = terms(api.AuditFilter{ID: reveal.ID}, term{"approver", reveal.Approver})
	event.Content = maskTyped(reveal.Reason)
	return logged(l, event, address, err)
}

func (l *Log) reveal(ctx context.Context, reveal api.AuditReveal) (netip.Addr, error) {
	switch {
	case reveal.Approver == "" || reveal.Approver == reveal.Reader.Actor:
		return netip.Addr{}, fmt.Errorf("%w: someone else must approve the revealing of an address", api.ErrNotAllowed)
	case strings.TrimSpace(reveal.Reason) == "":
		return netip.Addr{}, invalidf("give the reason for revealing the address")
	}
	_, e, err := l.bodyOf(ctx, reveal.ID)
	if err != nil {
		return netip.Addr{}, err
	}
	if e.SealedAddress == nil {
		return netip.Addr{}, fmt.Errorf("%w: the record has no address", api.ErrNotFound)
	}
	return l.address(e)
}
