package registry

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/plural"
)

// ProfileOptions says which applications to profile. The zero value takes all.
type ProfileOptions struct {
	Period
	// Where keeps the applications that meet a condition, such as "income<1500 & housing=rent".
	Where string `json:"where,omitempty"`
}

// Scope says how the applications were chosen, to follow that word. It is empty if all were.
func (o ProfileOptions) Scope() string { return describeScope(o.Period, o.Where) }

// Profile describes the applications that a fit could learn from.
type Profile struct {
	Options ProfileOptions `json:"options"`
	// Sample counts the period's applications, before Options.Where.
	Sample Sample `json:"sample"`
	Volume
	BadDefinition string `json:"bad_definition"`
	// Features is in the portfolio's order, and Months has those with any application, the oldest first.
	Features []FeatureProfile `json:"features"`
	Months   []MonthProfile   `json:"months"`
	Warnings []string         `json:"warnings"`
}

// Volume counts some applications by what became of them. The counts are of rows, and the rates use the sample weights.
type Volume struct {
	Applications int `json:"applications"`
	fitting.Counts
	FinancedShare float64 `json:"financed_share"`
	// BadRate is among the financed, and nil if there are none.
	BadRate *float64 `json:"bad_rate"`
}

// MonthProfile is the applications of one month.
type MonthProfile struct {
	// Month is written as 2024-03.
	Month string `json:"month"`
	Volume
}

// Profile describes each column's quality and its power to tell good loans from bad, and the
// volumes and bad rates by month. It needs no card, and stores nothing.
func (p *Portfolio) Profile(ctx context.Context, options ProfileOptions) (*Profile, error) {
	if err := checkText("the condition", options.Where, maxText); err != nil {
		return nil, err
	}
	profile := &Profile{Options: options, Sample: Sample{Period: options.Period, AsOf: time.Now().UTC()}}
	all, err := p.nonEmptyDataset(ctx, &profile.Sample)
	if err != nil {
		return nil, err
	}
	data, err := all.Where(options.Where)
	if err != nil {
		return nil, err
	}
	var protected []string
	err = p.read(ctx, func(r readTx) error {
		if protected, err = r.protected(); err != nil {
			return err
		}
		profile.BadDefinition, err = r.badDefinition(profile.Sample, data)
		return err
	})
	if err != nil {
		return nil, err
	}
	if profile.Features, err = profileColumns(ctx, data, protected); err != nil {
		return nil, err
	}
	profile.Volume = volumeOf(data, allRows(data))
	profile.Months = monthsOf(data)
	profile.Warnings = orEmpty(profile.warnings())
	return profile, nil
}

func profileColumns(ctx context.Context, data *fitting.Dataset, protected []string) ([]FeatureProfile, error) {
	binned, err := fitting.Profile(ctx, data, "")
	if err != nil {
		return nil, err
	}
	features := make([]FeatureProfile, len(binned))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range features {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			column := &data.Columns[i]
			features[i] = profileColumn(column, data.Labels, binned[i], holdsName(protected, column.Name))
			return nil
		})
	}
	return features, group.Wait()
}

func (p *Profile) warnings() (warnings []string) {
	if p.Good == 0 || p.Bad == 0 {
		warnings = append(warnings,
			fmt.Sprintf("there are %d good and %d bad loans, so no column has an information value", p.Good, p.Bad))
	}
	if n := p.Sample.LeftOut.Unreported; n > 0 {
		warnings = append(warnings,
			fmt.Sprintf("left out %s with no outcome on record; if those are mostly good, the bad rates are overstated",
				plural.Of(n, "financed loan")))
	}
	return warnings
}

func weightOf(data *fitting.Dataset, row int) float64 {
	if data.Weights == nil {
		return 1
	}
	return data.Weights[row]
}

func volumeOf(data *fitting.Dataset, rows []int) Volume {
	var counts [fitting.Bad + 1]int
	var weights [fitting.Bad + 1]float64
	for _, row := range rows {
		counts[data.Labels[row]]++
		weights[data.Labels[row]] += weightOf(data, row)
	}
	v := Volume{Applications: len(rows)}
	v.Counts = fitting.Counts{Good: counts[fitting.Good], Bad: counts[fitting.Bad], NotFinanced: counts[fitting.Unknown]}
	financed := weights[fitting.Good] + weights[fitting.Bad]
	v.FinancedShare = financed / cmp.Or(financed+weights[fitting.Unknown], 1)
	v.BadRate = rateOf(weights[fitting.Bad], financed)
	return v
}

// rateOf returns nil where the whole is zero.
func rateOf(part, whole float64) *float64 {
	if whole == 0 {
		return nil
	}
	return new(part / whole)
}

func monthsOf(data *fitting.Dataset) []MonthProfile {
	segments := evaluation.SegmentsByPeriod("month", data.Dates)
	rows := make([][]int, len(segments.Names))
	for row, month := range segments.Of {
		rows[month] = append(rows[month], row)
	}
	months := make([]MonthProfile, len(rows))
	for i, name := range segments.Names {
		months[i] = MonthProfile{name, volumeOf(data, rows[i])}
	}
	return months
}
