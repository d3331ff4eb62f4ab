package fitting

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

const maxSpecialCodes = 50

func (d *Dataset) validate() error {
	if d == nil || len(d.Labels) == 0 {
		return fault.Invalid("there are no applicants to fit on; import some, or widen the dates")
	}
	n := len(d.Labels)
	if n > math.MaxInt32 {
		return fault.Invalid("%d applicants are more than a fit can take; narrow the dates", n)
	}
	for _, length := range []int{len(d.Weights), len(d.Dates), len(d.Bureau), len(d.Approval), len(d.Control)} {
		if length != 0 && length != n {
			return fault.Invalid("the data set has %d labels beside a list of %d; give one element per applicant", n, length)
		}
	}
	for row, weight := range d.Weights {
		if !(weight > 0) || math.IsInf(weight, 0) {
			return fault.Invalid("row %d has weight %g; weights must be positive", row+1, weight)
		}
	}
	for i := range d.Columns {
		c := &d.Columns[i]
		length := len(c.Numbers)
		if c.Type == scorecard.Categorical {
			length = len(c.Codes)
		}
		if !slices.Contains([]scorecard.Type{scorecard.Numeric, scorecard.Categorical, scorecard.Date}, c.Type) {
			return fault.Invalid("column %q has type %q; use numeric, categorical or date", c.Name, c.Type)
		}
		if length != n {
			return fault.Invalid("column %q has %d values for %d applicants; give one each", c.Name, length, n)
		}
		if len(c.Special) > maxSpecialCodes {
			return fault.Invalid("column %q has %d special codes; keep at most %d", c.Name, len(c.Special), maxSpecialCodes)
		}
	}
	return nil
}

// random returns the stream of random numbers kept for one purpose, so that what
// one strategy draws does not depend on which others are fitted.
func random(seed uint64, purpose string) *rand.Rand {
	stream := fnv.New64a()
	stream.Write([]byte(purpose))
	return rand.New(rand.NewPCG(seed, stream.Sum64()))
}

// split divides the rows into training and hold-out; holdout is nil if none is asked for.
func split(data *Dataset, o Options) (train, holdout *sample, err error) {
	if o.Holdout == 0 && o.HoldoutFrom.IsZero() {
		return newSample(data, data.Labels, nil), nil, nil
	}
	var held []bool
	if o.HoldoutFrom.IsZero() {
		held = drawHoldout(data.Labels, o.Holdout, random(o.Seed, "holdout"))
	} else {
		if len(data.Dates) == 0 {
			return nil, nil, fault.Invalid("%s needs dates, and the applicants have none; import them with %s",
				setting("holdout-from"), setting("date"))
		}
		held = make([]bool, len(data.Dates))
		for row, date := range data.Dates {
			held[row] = date >= o.HoldoutFrom.Unix()
		}
	}
	holdout = newSample(data, data.Labels, held)
	for row := range held {
		held[row] = !held[row]
	}
	train = newSample(data, data.Labels, held)
	if before, after := train.counts, holdout.counts; !o.HoldoutFrom.IsZero() && min(before.Good, before.Bad, after.Good, after.Bad) == 0 {
		return nil, nil, fault.Invalid("%s %s leaves %d good and %d bad loans before it, and %d and %d from it on; "+
			"choose a date with both on each side",
			setting("holdout-from"), o.HoldoutFrom.Format(time.DateOnly), before.Good, before.Bad, after.Good, after.Bad)
	}
	return train, holdout, nil
}

// HeldOut marks the rows that [Fit] would keep out of training under the options:
// its hold-out, and those who do not meet Where.
func HeldOut(data *Dataset, options Options) ([]bool, error) {
	if err := data.validate(); err != nil {
		return nil, err
	}
	options, err := options.WithSpec(nil)
	if err != nil {
		return nil, err
	}
	held, segment := slices.Repeat([]bool{true}, len(data.Labels)), data
	var rows []int
	if options.Where != "" {
		if rows, err = data.rowsWhere(options.Where); err != nil {
			return nil, err
		}
		segment = data.subset(rows)
	}
	train, _, err := split(segment, options.WithDefaults())
	if err != nil {
		return nil, err
	}
	for _, row := range train.rows {
		if rows != nil {
			row = int32(rows[row])
		}
		held[row] = false
	}
	return held, nil
}

// drawHoldout picks the share of each label's rows, but never all of them, by
// selection sampling (Knuth's Algorithm S).
func drawHoldout(labels []Label, share float64, rng *rand.Rand) []bool {
	var left, wanted [Bad + 1]int
	for _, label := range labels {
		left[label]++
	}
	for label, n := range left {
		wanted[label] = min(int(math.Round(share*float64(n))), n-1)
	}
	held := make([]bool, len(labels))
	for row, label := range labels {
		if rng.IntN(left[label]) < wanted[label] {
			held[row] = true
			wanted[label]--
		}
		left[label]--
	}
	return held
}
