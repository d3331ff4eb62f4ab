package registry

import (
	"context"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// applicantStatus is what stands on record of one applicant. It is small, as there are millions.
type applicantStatus struct {
	// counts is false for an applicant whose import was retracted or never closed.
	counts          bool
	verdict         record.VerdictCode
	outcome, bureau record.OutcomeCode
}

var labelOf = [...]fitting.Label{record.ReportedGood: fitting.Good, record.ReportedBad: fitting.Bad, record.ReportedNotTakenUp: fitting.Unknown}

// routing is how a rollout decided an applicant.
type routing struct {
	state    int64
	approval float64 // NaN unless its decision stands
	control  bool
}

// loader reads a portfolio's applicants, as they stood after one event, into
// columns. Slices go by the applicant's place in the portfolio.
type loader struct {
	// withOpenLoans keeps every financed loan, however young, and labels it good.
	// It serves those who need the loans and not their outcomes.
	withOpenLoans bool

	sample   Sample
	cut      record.Cut
	schema   *schema
	rollouts map[int64]*maturity // by state

	spans    []record.Span // the applicants that count
	statuses []applicantStatus
	routings []routing // nil if no rollout had started
	redated  record.CorrectedDates
	columns  *columnLoader
}

// maturity says when a rollout's applications may be learnt from.
type maturity struct {
	policy   champion.Policy
	complete time.Time
}

// dataset loads the rows that a sample's period, event and date choose, and fills
// in its counts. Event 0 means the newest.
func (p *Portfolio) dataset(ctx context.Context, sample *Sample) (*fitting.Dataset, error) {
	data, _, err := p.datasetWithPlaces(ctx, sample)
	return data, err
}

// datasetWithPlaces also returns each row's place among the portfolio's applicants.
func (p *Portfolio) datasetWithPlaces(ctx context.Context, sample *Sample) (*fitting.Dataset, []int32, error) {
	return p.load(ctx, sample, &loader{})
}

// load is datasetWithPlaces with the caller's choice of loader.
func (p *Portfolio) load(ctx context.Context, sample *Sample, l *loader) (*fitting.Dataset, []int32, error) {
	if err := sample.validate(); err != nil {
		return nil, nil, err
	}
	l.sample = *sample
	if err := p.read(ctx, l.begin); err != nil {
		return nil, nil, err
	}
	// Rows up to an event never change, so the readers need no common snapshot.
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	group.Go(func() error { return p.read(ctx, l.loadStatuses) })
	const rowsPerTask = 32768
	for _, span := range l.spans {
		for after := span.After; after < span.Last; after += rowsPerTask {
			task := record.Span{After: after, Last: min(after+rowsPerTask, span.Last)}
			group.Go(func() error { return p.read(ctx, func(r readTx) error { return l.columns.load(r, task, l.cut) }) })
		}
	}
	if err := group.Wait(); err != nil {
		return nil, nil, err
	}
	l.correctDates()
	data, places := l.assemble()
	*sample = l.sample
	return data, places, nil
}

func (l *loader) begin(r readTx) (err error) {
	if l.sample.Event == 0 {
		last, err := r.LastEvent()
		if err != nil {
			return err
		}
		l.sample.Event = record.Number(last)
	}
	l.cut = record.After(r.Portfolio.Seq(l.sample.Event))
	if l.schema, err = r.schema(l.cut); err != nil {
		return err
	}
	if l.spans, err = r.ApplicantSpans(l.cut); err != nil {
		return err
	}
	for _, span := range l.spans {
		l.statuses = append(l.statuses, make([]applicantStatus, int(record.Number(span.After))-len(l.statuses))...)
		l.statuses = append(l.statuses, slices.Repeat([]applicantStatus{{counts: true}}, int(span.Len()))...)
	}
	rows := len(l.statuses)
	if l.rollouts, err = r.maturities(l.cut); err != nil {
		return err
	}
	if len(l.rollouts) > 0 {
		l.routings = slices.Repeat([]routing{{approval: math.NaN()}}, rows)
	}
	l.columns = newColumnLoader(l.schema, rows)
	l.redated, err = r.CorrectedDates(l.cut)
	return err
}

// correctDates replaces the dates that applications came in with, where they have been corrected.
func (l *loader) correctDates() {
	for applicant := range l.redated {
		if row, counts := l.row(applicant); counts {
			l.columns.dates[row] = fromMicros(l.redated.Of(applicant, 0)).Unix()
		}
	}
}

// maturities returns each rollout's policy under a cut, by each of its states.
func (r readTx) maturities(cut record.Cut) (map[int64]*maturity, error) {
	states, err := decodeStates(r.States(cut))
	if err != nil {
		return nil, err
	}
	byState, byRollout := map[int64]*maturity{}, map[int64]*maturity{}
	for _, s := range slices.Backward(states) {
		if byRollout[s.rollout] == nil {
			complete, err := r.reportsCompleteForSample(s.name, cut)
			if err != nil {
				return nil, err
			}
			byRollout[s.rollout] = &maturity{s.Policy, complete}
		}
		byState[s.seq] = byRollout[s.rollout]
	}
	return byState, nil
}

// row returns an applicant's place, and false for one that does not count.
func (l *loader) row(applicant int64) (int, bool) {
	row := int(record.Number(applicant)) - 1
	return row, 0 <= row && row < len(l.statuses) && l.statuses[row].counts
}

func (l *loader) loadStatuses(r readTx) error {
	if err := r.EachTrainingOutcome(l.cut, l.addOutcome); err != nil {
		return err
	}
	// Only an approved application has an outcome, so history in which every row has one needs no decisions.
	if l.routings == nil && !slices.ContainsFunc(l.statuses, func(s applicantStatus) bool { return s.counts && s.outcome == record.Unreported }) {
		return nil
	}
	return r.EachTrainingDecision(l.cut, l.routings != nil, l.addDecision)
}

func (l *loader) addOutcome(applicant int64, outcome record.OutcomeCode, fromBureau bool) error {
	switch row, counts := l.row(applicant); {
	case !counts:
	case fromBureau:
		l.statuses[row].bureau = outcome
	default:
		l.statuses[row].outcome = outcome
	}
	return nil
}

func (l *loader) addDecision(d *record.TrainingDecision) error {
	row, counts := l.row(d.Applicant)
	if !counts {
		return nil
	}
	l.statuses[row].verdict = d.Verdict
	if d.State != 0 {
		l.routings[row] = routing{state: d.State, approval: d.ApprovalProbability, control: d.Control}
	} else if l.routings != nil {
		// An override was not drawn, so the rollout's probability no longer describes the row.
		l.routings[row].approval, l.routings[row].control = math.NaN(), false
	}
	return nil
}
