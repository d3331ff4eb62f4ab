package registry

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// By says who makes a write, and why. The audit trail takes it on trust.
type By struct {
	Actor  string
	Reason string
	// At is the business time at which the write takes effect. Zero means now.
	At time.Time
	// Role, if set, is that of the actor's token. [Underwriter] limits what may be overridden.
	Role Role
}

// The fields of [By], for errors.
var (
	actorField  = fault.Named("actor", "By.Actor")
	reasonField = fault.Named("reason", "By.Reason")
	atField     = fault.Named("at", "By.At")
)

// normalize checks the fields, and fills in the time.
func (by By) normalize() (By, error) {
	by.Actor = strings.TrimSpace(by.Actor)
	if by.Actor == "" {
		return by, fault.Invalid("every write needs an actor; name one with %s", actorField)
	}
	if by.At.IsZero() {
		by.At = time.Now()
	}
	by.At = by.At.UTC().Truncate(time.Microsecond)
	return by, cmp.Or(checkText("the actor", by.Actor, maxText), checkText("the reason", by.Reason, maxText), checkDate(atField, by.At))
}

// needReason refuses a grave action, such as "an erasure", that comes without a reason.
func (by By) needReason(action string) error {
	if strings.TrimSpace(by.Reason) == "" {
		return fault.Invalid("%s needs %s, which goes on record", action, reasonField)
	}
	return nil
}

// readTx is a snapshot of a portfolio, or the view from inside a write.
type readTx struct {
	*record.Reader
	registry *Registry
}

// writeTx is a write transaction, with its author.
type writeTx struct {
	readTx
	tx *record.Writer
	// by.At is when the write takes effect, and is never zero.
	by By
	// statedAt is the business time that the caller gave, or zero for a write that is not dated.
	statedAt time.Time
	// movedFrom is the time that the caller gave, if the write takes effect on another day.
	movedFrom time.Time
	// proposal is the seq of the event that proposed what this write approves or rejects, or 0.
	proposal int64
}

func (p *Portfolio) read(ctx context.Context, read func(readTx) error) error {
	if err := checkName("a portfolio", p.name); err != nil {
		return err
	}
	return p.registry.db.View(ctx, p.name, func(r *record.Reader) error { return read(readTx{r, p.registry}) })
}

// readIfAny is [Portfolio.read] for a write that may be the portfolio's first. It does
// nothing where the portfolio, or the registry, does not exist yet.
func (p *Portfolio) readIfAny(ctx context.Context, read func(readTx) error) error {
	exists := false
	err := p.read(ctx, func(r readTx) error {
		exists = true
		return read(r)
	})
	if !exists && errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// view is [Portfolio.read] for a function with a result.
func view[T any](ctx context.Context, p *Portfolio, read func(readTx) (T, error)) (result T, err error) {
	err = p.read(ctx, func(r readTx) error {
		result, err = read(r)
		return err
	})
	return result, err
}

// viewAll is [view] for a question about the whole registry, and no one portfolio.
func viewAll[T any](ctx context.Context, registry *Registry, read func(readTx) (T, error)) (result T, err error) {
	err = registry.db.View(ctx, "", func(r *record.Reader) error {
		result, err = read(readTx{r, registry})
		return err
	})
	return result, err
}

// write runs a transaction on a portfolio that must exist. Decisions wait for it, so
// it must be short: longer work is checked in a read first, and written as a [batch].
func (p *Portfolio) write(ctx context.Context, by By, write func(writeTx) error) error {
	return p.transact(ctx, p.registry.db.Update, by, write)
}

// create is [Portfolio.write] for a write that may be the portfolio's, or the registry's, first.
func (p *Portfolio) create(ctx context.Context, by By, write func(writeTx) error) error {
	return p.transact(ctx, p.registry.db.Create, by, write)
}

func (p *Portfolio) transact(ctx context.Context, begin func(context.Context, string, func(*record.Writer) error) error,
	by By, write func(writeTx) error,
) error {
	statedAt := by.At
	by, err := by.normalize()
	if err != nil {
		return err
	}
	if err := checkName("a portfolio", p.name); err != nil {
		return err
	}
	return begin(ctx, p.name, func(tx *record.Writer) error {
		return write(writeTx{readTx: readTx{tx.Reader, p.registry}, tx: tx, by: by, statedAt: statedAt})
	})
}

// record chains the event that covers the rows appended so far. Events are never
// erased, so neither subject nor summary may hold an applicant's id or attributes.
func (w writeTx) record(kind record.Kind, subject, summary string) error {
	return w.tx.Record(w.newEvent(kind, subject, summary))
}

func (w writeTx) newEvent(kind record.Kind, subject, summary string) record.Event {
	event := record.Event{Kind: kind, Subject: subject, Summary: summary, Proposal: w.proposal,
		Actor: w.by.Actor, Reason: w.by.Reason, At: w.by.At.UnixMicro()}
	if !w.movedFrom.IsZero() {
		event.AskedAt = w.movedFrom.UnixMicro()
	}
	return event
}

// Stamp says who made a record, and when on both clocks.
type Stamp struct {
	Actor      string    `json:"actor"`
	Reason     string    `json:"reason,omitempty"`
	At         time.Time `json:"at"`
	RecordedAt time.Time `json:"recorded_at"`
}

func stampOf(e record.Event) Stamp {
	return Stamp{e.Actor, e.Reason, fromMicros(e.At), fromMicros(e.RecordedAt)}
}
