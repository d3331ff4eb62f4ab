package registry

import (
	"context"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// loader reads the applications of a sample into columns. Until the end, its slices
// go by the applicant's place in the portfolio, so that batches can fill them at once.
type loader struct {
	// withOpenLoans is as in [labeller].
	withOpenLoans bool
	// keepErasedAfter keeps the applicants that were erased after the sample's event, with
	// their labels and no values. Then erased lists their rows in the dataset.
	keepErasedAfter bool
	erased          []int32

	labeller *labeller
	columns  *columnLoader
	statuses []applicantStatus
	// approvals holds each one's probability of approval, and is nil if no rollout had started.
	approvals []float64
	leftOut   Exclusions
}

// applicantStatus is what a fit needs to know of one applicant. It is small, as there are millions.
type applicantStatus struct {
	label, bureau                 fitting.Label
	kept, routed, control, erased bool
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
	err := p.read(ctx, func(r readTx) error {
		if err := l.begin(r, *sample); err != nil {
			return err
		}
		return r.scan(record.Scan{Cut: l.labeller.cut, Applicants: true}, l.add)
	})
	if err != nil {
		return nil, nil, err
	}
	data, places := l.assemble()
	sample.Event = l.labeller.sample.Event
	sample.Rows = len(places)
	sample.LeftOut = l.leftOut
	return data, places, nil
}

func (l *loader) begin(r readTx, sample Sample) (err error) {
	if l.labeller, err = r.newLabeller(sample, l.withOpenLoans); err != nil {
		return err
	}
	if l.keepErasedAfter {
		if l.labeller.erasedLater, err = r.ErasedAfter(l.labeller.cut.Event); err != nil {
			return err
		}
	}
	features, err := r.schema(l.labeller.cut)
	if err != nil {
		return err
	}
	places, err := r.Places(l.labeller.cut)
	if err != nil {
		return err
	}
	l.columns = newColumnLoader(features, int(places))
	l.statuses = make([]applicantStatus, places)
	if len(l.labeller.rollouts) > 0 {
		l.approvals = make([]float64, places)
	}
	return nil
}

func (l *loader) add(b *scanBatch) (func() error, error) {
	var leftOut Exclusions
	codes := categoryCodes{}
	for i := range b.rows {
		row := &b.rows[i]
		label, kept := l.labeller.label(row, &leftOut)
		if !kept {
			continue
		}
		place := int(record.Number(row.Applicant)) - 1
		l.columns.set(place, row, b.values(i), codes)
		l.statuses[place] = applicantStatus{kept: true, label: label, routed: row.State != 0, erased: row.Attributes == ""}
		if label == fitting.Unknown {
			l.statuses[place].bureau = labelOf(Outcome(row.Bureau))
		}
		switch {
		case l.approvals == nil:
		case row.State == 0 || row.DecidedAgain:
			// An override was not drawn, so the rollout's probability no longer describes the row.
			l.approvals[place] = math.NaN()
		default:
			l.approvals[place] = row.ApprovalProbability
			l.statuses[place].control = row.Control
		}
	}
	return func() error {
		l.leftOut.add(leftOut)
		return nil
	}, nil
}

func (l *loader) assemble() (*fitting.Dataset, []int32) {
	places := make([]int32, 0, len(l.statuses))
	for place, status := range l.statuses {
		if status.kept {
			places = append(places, int32(place))
		}
	}
	statuses := keepRows(l.statuses, places)
	data := &fitting.Dataset{Labels: make([]fitting.Label, len(statuses))}
	for row, status := range statuses {
		data.Labels[row] = status.label
		if status.erased {
			l.erased = append(l.erased, int32(row))
		}
	}
	l.columns.finish(data, places)
	if slices.ContainsFunc(statuses, func(s applicantStatus) bool { return s.bureau != fitting.Unknown }) {
		data.Bureau = mapSlice(statuses, func(s applicantStatus) fitting.Label { return s.bureau })
	}
	if slices.ContainsFunc(statuses, func(s applicantStatus) bool { return s.routed }) {
		data.Approval = keepRows(l.approvals, places)
		data.Control = mapSlice(statuses, func(s applicantStatus) bool { return s.control })
	}
	return data, places
}
