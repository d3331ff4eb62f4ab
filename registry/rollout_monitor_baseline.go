package registry

import (
	"math"
	"sync/atomic"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// measureBaselines gives each arm its watcher. Arms whose samples have the same rows share a scan.
func (m *monitoring) measureBaselines(r readTx) error {
	alike := map[Sample][]*monitoredArm{}
	for _, arm := range m.arms {
		sample, err := r.plainSample(arm.development)
		if err != nil {
			return err
		}
		alike[sample] = append(alike[sample], arm)
	}
	for sample, arms := range alike {
		if err := r.measureDevelopment(sample, arms); err != nil {
			return err
		}
	}
	for _, arm := range m.arms {
		if !arm.watch.HasBaseline() {
			if err := m.measureFirstMonth(r, arm); err != nil {
				return err
			}
		}
	}
	return nil
}

// plainSample returns a sample with the same rows, which is equal for fits that were made one after another.
func (r readTx) plainSample(s Sample) (Sample, error) {
	event, err := r.LastEventBeforeRuns(r.Portfolio.Seq(s.Event))
	return Sample{Period: s.Period, Event: record.Number(event), AsOf: day(s.AsOf)}, err
}

// measureDevelopment reads the rows that a fit on the sample read.
func (r readTx) measureDevelopment(sample Sample, arms []*monitoredArm) error {
	labels, err := r.newLabeller(sample, false)
	if err != nil {
		return err
	}
	features, err := r.schema(labels.cut)
	if err != nil {
		return err
	}
	developed := make([]*developedArm, len(arms))
	for i, arm := range arms {
		if developed[i], err = newDevelopedArm(features, arm); err != nil {
			return err
		}
	}
	err = r.scan(record.Scan{Cut: labels.cut, Applicants: true}, func(b *scanBatch) (func() error, error) {
		cards := mapSlice(developed, func(d *developedArm) *binding { return d.card.clone() })
		parts := mapSlice(developed, func(d *developedArm) *monitor.BaselinePart { return d.baseline.NewPart() })
		// A card that came later may read a feature that the sample lacks. It is bound to this last value, which is missing.
		values := make([]scorecard.Value, len(features.features)+1)
		for i := range b.rows {
			label, kept := labels.label(&b.rows[i], new(Exclusions))
			if !kept {
				continue
			}
			copy(values, b.values(i))
			for j, d := range developed {
				if d.scope.meets(values) {
					parts[j].Add(cards[j].pick(values), b.rows[i].Weight, label)
				}
			}
		}
		return func() error {
			for j, d := range developed {
				d.baseline.Merge(parts[j])
			}
			return nil
		}, nil
	})
	if err != nil {
		return err
	}
	for i, arm := range arms {
		if arm.watch, err = developed[i].baseline.Watcher(monitor.Development); err != nil {
			return err
		}
	}
	return nil
}

// developedArm ties an arm to the features of its development sample.
type developedArm struct {
	card     *binding
	scope    *scope
	baseline *monitor.Baseline
}

func newDevelopedArm(features *schema, arm *monitoredArm) (d *developedArm, err error) {
	d = &developedArm{card: arm.card.clone()}
	d.card.positions = mapSlice(arm.card.Inputs(), func(input scorecard.Input) int {
		if position := features.position(input.Name); position != absent {
			return position
		}
		return len(features.features)
	})
	if d.scope, err = features.scope(Period{}, arm.where); err != nil {
		return nil, err
	}
	d.baseline, err = monitor.NewBaseline(arm.card.Card, arm.approves)
	return d, err
}

// measureFirstMonth gives an arm a baseline where the portfolio had none for it, as is usual
// for an outside model: the applications of the first month in which it could score any.
func (m *monitoring) measureFirstMonth(r readTx, arm *monitoredArm) error {
	var baseline *monitor.Baseline
	var first atomic.Int64 // the earliest month that has been merged. It only spares the workers later ones.
	first.Store(math.MaxInt64)
	template, err := monitor.NewBaseline(arm.card.Card, arm.approves)
	if err != nil {
		return err
	}
	err = r.scan(m.wholeScan(), func(b *scanBatch) (func() error, error) {
		card, month := arm.card.clone(), champion.Month(first.Load())
		var part *monitor.BaselinePart
		for i := range b.rows {
			applied := champion.MonthOf(fromMicros(b.rows[i].At))
			if applied > month || !isScorable(&b.rows[i]) {
				continue
			}
			values := card.pick(b.values(i))
			if !card.CanScore(values) {
				continue
			}
			if part == nil || applied < month {
				part = template.NewPart()
				month = applied
			}
			part.Add(values, 1, fitting.Unknown)
		}
		return func() (err error) {
			if part == nil || int64(month) > first.Load() {
				return nil
			}
			if first.Swap(int64(month)) != int64(month) {
				if baseline, err = monitor.NewBaseline(arm.card.Card, arm.approves); err != nil {
					return err
				}
			}
			baseline.Merge(part)
			return nil
		}, nil
	})
	if err != nil || baseline == nil {
		return err
	}
	arm.firstMonth = champion.Month(first.Load())
	arm.watch, err = baseline.Watcher("the applications of " + arm.firstMonth.String())
	return err
}
