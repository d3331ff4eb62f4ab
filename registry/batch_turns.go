package registry

import (
	"context"
	"errors"
	"fmt"

	"github.com/scorebook/scorebook/internal/plural"
)

// maxAttempts bounds how often a file is checked again because of other writes.
const maxAttempts = 10

// errChanged says that another write has outdated the check of a file.
var errChanged = errors.New("other writes kept changing the same applications, so none of the file counts; send it again")

// ErrRowsLeft is wrapped, beside its cause, by the error of a large file that failed after some parts of it were
// written. Their rows are void and count for nothing, but they hold personal data until they are erased.
var ErrRowsLeft = errors.New(
	"they count for nothing, but their ids and attributes stay in the database until `registry erase` removes them")

func turnName(portfolio string) string { return "jobs of " + portfolio }

// inTurn runs a job that changes what the portfolio holds, once other such jobs have
// ended. Decisions, and changes to rollouts, do not wait for it. If the job fails with
// errChanged it runs again, and must then check its input afresh.
//
// Taking turns only saves repeated checks. The record is right without it, since each part of a
// [batch] makes sure for itself that its check still holds.
func (p *Portfolio) inTurn(ctx context.Context, job func(ctx context.Context, again bool) error) error {
	var rowsLeft int64
	ctx = context.WithValue(ctx, rowsLeftKey{}, &rowsLeft)
	err := p.registry.db.Exclusive(ctx, turnName(p.name), func(ctx context.Context) error {
		err := job(ctx, false)
		for attempt := 1; attempt < maxAttempts && errors.Is(err, errChanged); attempt++ {
			err = job(ctx, true)
		}
		return err
	})
	if err != nil && rowsLeft > 0 {
		return fmt.Errorf("%w. None of the file was taken in. %s had been written already: %w",
			err, plural.Of(rowsLeft, "row"), ErrRowsLeft)
	}
	return err
}

type rowsLeftKey struct{}

// noteRowsLeft tells the turn in which a batch failed how many applicants it left in void parts.
func noteRowsLeft(ctx context.Context, applicants int64) {
	if rowsLeft, inTurn := ctx.Value(rowsLeftKey{}).(*int64); inTurn {
		*rowsLeft += applicants
	}
}

// writeInTurn is [Portfolio.write] for a short change to applications on record, or to the features.
func (p *Portfolio) writeInTurn(ctx context.Context, by By, write func(writeTx) error) error {
	return p.inTurn(ctx, func(ctx context.Context, _ bool) error { return p.write(ctx, by, write) })
}
