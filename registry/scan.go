package registry

import (
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// An accumulator gathers something from a scan. It is called on several cores at once, each time with another
// batch, and there may change nothing that it shares. Its merge may: the merges run one at a time, in the order
// of the applications, while the batch is still as it was. So a result is the same on any number of cores.
// Neither step may read the database.
type accumulator func(b *scanBatch) (merge func() error, err error)

// scanBatch is some consecutive applications.
type scanBatch struct {
	rows []record.Scanned

	codec   *attributes.Codec
	decoded []scorecard.Value
	failure error
}

// values returns a row's values by the position of their feature in the scan's schema, until its next call.
// They are all missing if the row was erased. If they cannot be read, the scan fails once the step has returned.
func (b *scanBatch) values(row int) []scorecard.Value {
	text := b.rows[row].Attributes
	if text == "" {
		clear(b.decoded)
	} else if err := b.codec.Decode(text, b.decoded); err != nil {
		b.failure = err
	}
	return b.decoded
}

// inOrder is the accumulator that visits one application after another, on one core.
func inOrder(visit func(*record.Scanned) error) accumulator {
	return func(b *scanBatch) (func() error, error) {
		return func() error {
			for i := range b.rows {
				if err := visit(&b.rows[i]); err != nil {
					return err
				}
			}
			return nil
		}, nil
	}
}

// scan feeds accumulators from one pass over the applications. Its schema is that under the scan's cut,
// whatever the business time, so it is [readTx.currentSchema] unless the cut leaves out events.
func (r readTx) scan(s record.Scan, accumulators ...accumulator) error {
	onRecord := s.Cut
	onRecord.Business = record.Never
	features, err := r.schema(onRecord)
	if err != nil {
		return err
	}
	return r.registry.db.Scan(r.Reader, s, func() record.BatchWorker {
		b := &scanBatch{codec: features.codec(), decoded: make([]scorecard.Value, len(features.features))}
		return func(rows []record.Scanned) (func() error, error) {
			b.rows = rows
			return b.feed(accumulators)
		}
	})
}

func (b *scanBatch) feed(accumulators []accumulator) (func() error, error) {
	merges := make([]func() error, len(accumulators))
	for i, accumulate := range accumulators {
		var err error
		if merges[i], err = accumulate(b); err != nil {
			return nil, err
		}
	}
	return func() error {
		for _, merge := range merges {
			if err := merge(); err != nil {
				return err
			}
		}
		return b.failure
	}, b.failure
}

// isSuperseded reports whether an amendment has taken an application's place, so that it is not counted.
func isSuperseded(row *record.Scanned) bool { return row.Standing == record.VerdictSuperseded }

// isScorable reports whether an application is one that a card could have scored: not erased, declined by policy or superseded.
func isScorable(row *record.Scanned) bool {
	return row.Attributes != "" && Verdict(row.Verdict) != PolicyDecline && !isSuperseded(row)
}

// recentApplications is how many stand for all, where a cut-off or an average is measured.
const recentApplications = 100_000

// eachRecent visits, oldest first, the scorable ones among the [recentApplications], with their values
// by feature. The schema may have features that are not stored yet. Visit must not read the database.
func (r readTx) eachRecent(s *schema, visit func(*record.Scanned, []scorecard.Value) error) error {
	codec, values := s.codec(), make([]scorecard.Value, len(s.features))
	recent := record.Scan{Cut: record.Present, Latest: recentApplications, Applicants: true}
	return r.scan(recent, inOrder(func(row *record.Scanned) error {
		if !isScorable(row) {
			return nil
		}
		if err := codec.Decode(row.Attributes, values); err != nil {
			return err
		}
		return visit(row, values)
	}))
}
