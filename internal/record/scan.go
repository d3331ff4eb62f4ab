package record

import (
	"runtime"

	"github.com/scorebook/scorebook/internal/progress"
	"github.com/scorebook/scorebook/internal/store"
)

// AnyRollout chooses, in a [Scan], the applications that any rollout decided.
const AnyRollout = -1

// Scan says which applications one pass over a portfolio reads, and how much of each.
type Scan struct {
	Cut Cut
	// Rollout is the seq of the rollout that decided them, or [AnyRollout]. With 0, imported history is read too.
	Rollout int64
	// Latest, unless it is 0, keeps to that many of the applications that came in last.
	Latest int64
	// Applicants asks for each one's ID, Weight and Attributes.
	Applicants bool
	// Whole asks for the Scores, Reasons and Flags of each one's first decision.
	Whole bool
	// Hindsight asks for each one's PresentOutcome.
	Hindsight bool
}

// Scanned is an application as it stood under a cut. OutcomeAt gives only the day. Its strings
// may share a whole page's memory, so clone any that is kept beyond its batch.
type Scanned struct {
	// Routed has the application's first decision, which may also be an imported one. At is its date after any correction.
	Routed
	// ID is empty once erased.
	ID     string
	Weight float64
	// Bureau is the newest outcome that a bureau reported of another lender's loan, or empty.
	Bureau string
	// PresentOutcome is the Outcome that stands whatever the cut.
	PresentOutcome string
	// DecidedAgain is set where Standing is that of a later decision, even one with the same verdict.
	DecidedAgain bool
	// Enriched is set where Attributes has some that were added after the first decision.
	Enriched bool
}

// BatchWorker takes one batch of a scan after another. The rows stay as they are until its merge has run.
type BatchWorker func(rows []Scanned) (merge func() error, err error)

// batchRows is fixed, so that sums are taken in the same order on every machine. A batch fits in a core's cache.
const batchRows = 2048

// lightTaskRows is for rows that take so little work that, a batch at a time, the cores would spend their time waking each other.
const lightTaskRows = 8 * batchRows

// fewBatches are over before the garbage collector's pace matters. With manyBatches, the standings slow it enough.
const fewBatches, manyBatches = 16, 2000

// parts returns how many parts of some rows each the span makes.
func (s Span) parts(rows int64) int { return int((s.Len() + rows - 1) / rows) }

// part returns one of those, counted from 0.
func (s Span) part(n int, rows int64) Span {
	after := s.After + int64(n)*rows
	return Span{After: after, Last: min(after+rows, s.Last)}
}

// spanOfEvents returns the rows that the events from first to last wrote to a ledger.
func (r *Reader) spanOfEvents(t *store.Table, first, last int64) (span Span, err error) {
	if span.Last, err = r.sql.LastThrough(t, last); err != nil {
		return span, err
	}
	span.After, err = r.sql.LastThrough(t, min(first-1, last))
	return span, err
}

// Scan reads applications on several cores, in the order in which they came in. Each core calls newWorker once.
// The merges run one at a time and in order, as [store.DB.InParallel] says. No worker or merge may use r.
// Besides a batch for each core, a scan holds four bytes for each application.
func (db DB) Scan(r *Reader, s Scan, newWorker func() BatchWorker) error {
	plan, err := db.planScan(r, s)
	if err != nil {
		return err
	}
	batches := plan.decisions.parts(batchRows)
	if fewBatches < batches && batches < manyBatches {
		// A scan keeps little and discards much, so the collector would run hundreds of times a second.
		// This makes the heap larger, which spaces the collections out.
		ballast := make([]byte, 16<<20)
		defer runtime.KeepAlive(ballast)
	}
	task := progress.Begin(r.sql.Context(), "reading applications", plan.decisions.Len())
	defer task.End()
	return db.InParallel(r.sql, batches, func(own *store.Reader) (store.Worker, error) {
		reader, err := plan.newBatchReader(own)
		work := newWorker()
		return func(n int) (func() error, error) {
			span := plan.decisions.part(n, batchRows)
			defer task.Add(span.Len())
			rows, err := reader.read(span)
			if err != nil {
				return nil, err
			}
			return work(rows)
		}, err
	})
}

// scanPlan is what all the workers of a scan share. They only read it.
type scanPlan struct {
	Scan
	counted *Counted
	// fromEvent and fromApplicant are the first that can matter.
	fromEvent, fromApplicant int64
	// states holds those of the chosen rollout, if there is one.
	states    map[int64]bool
	decisions Span
	// lastHistory is the seq of the last decision before any rollout had started.
	lastHistory int64
	dates       CorrectedDates
	// present is nil without Hindsight.
	standings, present *standings
	anyEnriched        bool
}

func (db DB) planScan(r *Reader, s Scan) (p *scanPlan, err error) {
	p = &scanPlan{Scan: s, fromEvent: r.Portfolio.Seq(1)}
	if p.counted, err = r.countedInSnapshot(s.Cut); err != nil {
		return nil, err
	}
	if err := p.narrowToRollout(r); err != nil {
		return nil, err
	}
	if err := p.narrowToLatest(r); err != nil {
		return nil, err
	}
	if p.decisions, err = r.spanOfEvents(decisions.Table, p.fromEvent, p.counted.Last); err != nil {
		return nil, err
	}
	if p.lastHistory, err = r.lastDecisionBeforeRollouts(); err != nil {
		return nil, err
	}
	if p.dates, err = r.CorrectedDates(s.Cut); err != nil {
		return nil, err
	}
	added, err := r.spanOfEvents(addedAttributes.Table, p.fromEvent, p.counted.Last)
	if err != nil {
		return nil, err
	}
	p.anyEnriched = added.Len() > 0
	if p.standings, err = db.standings(r, s.Cut, p.counted, p.fromEvent); err != nil || !s.Hindsight {
		return p, err
	}
	now, err := r.countedInSnapshot(Present)
	if err != nil {
		return nil, err
	}
	p.present, err = db.standings(r, Present, now, p.fromEvent)
	return p, err
}

func (r *Reader) lastDecisionBeforeRollouts() (int64, error) {
	started := int64(Never)
	if _, err := r.sql.Find(&started, "SELECT event FROM rollouts WHERE seq = ?", r.Portfolio.Seq(1)); err != nil {
		return 0, err
	}
	return r.sql.LastThrough(decisions.Table, started-1)
}

// countedInSnapshot is [Reader.CountedAt] for workers whose snapshots may hold later events than r's.
func (r *Reader) countedInSnapshot(cut Cut) (*Counted, error) {
	last, err := r.sql.Last(store.Events.Table)
	if err != nil {
		return nil, err
	}
	if !r.sql.InWrite() {
		cut.Event = min(cut.Event, last)
	}
	return r.CountedAt(cut)
}

func (p *scanPlan) narrowToRollout(r *Reader) error {
	if p.Rollout == 0 {
		return nil
	}
	p.states = map[int64]bool{}
	p.fromEvent = Never
	var state, event int64
	return r.sql.Each([]any{&state, &event}, func() error {
		p.states[state] = true
		p.fromEvent = min(p.fromEvent, event)
		return nil
	}, "SELECT seq, event FROM rollout_states WHERE seq BETWEEN ? AND ? AND CAST(? AS BIGINT) IN (-1, rollout)",
		r.Portfolio.Seq(0), r.Portfolio.End(), p.Rollout)
}

func (p *scanPlan) narrowToLatest(r *Reader) error {
	if p.Latest == 0 {
		return nil
	}
	spans, err := r.spansWithout(applicants.Table, p.counted.Last, p.counted.Void())
	if err != nil {
		return err
	}
	wanted := p.Latest
	for i := len(spans) - 1; i >= 0; i-- {
		if spans[i].Len() < wanted {
			wanted -= spans[i].Len()
			continue
		}
		p.fromApplicant = spans[i].Last - wanted + 1
		var event int64
		err := r.sql.Get(&event, "SELECT event FROM applicants WHERE seq = ?", p.fromApplicant)
		p.fromEvent = max(p.fromEvent, event)
		return err
	}
	return nil
}

// LastEventBeforeRuns goes back from an event past those that only ran or marked models, and so changed no application.
func (r *Reader) LastEventBeforeRuns(event int64) (int64, error) {
	_, err := r.sql.Find(&event, "SELECT seq FROM events WHERE seq BETWEEN ? AND ? AND kind NOT IN (?, ?, ?, ?) ORDER BY seq DESC LIMIT 1",
		r.Portfolio.Seq(0), event, KindFit, KindEvaluate, KindExperiment, KindModelApprove)
	return event, err
}

// Places returns how many applicants, void or not, were on record under a cut. The [Number] of each is at most that.
func (r *Reader) Places(cut Cut) (int64, error) {
	event, err := r.lastEventIn(cut)
	if err != nil {
		return 0, err
	}
	last, err := r.sql.LastThrough(applicants.Table, event)
	return Number(last), err
}
