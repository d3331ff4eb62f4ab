package registry

import (
	"context"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// DiffOptions says on whom, and at what cut-offs, two versions are compared.
type DiffOptions struct {
	// Period starts, unless it says otherwise, where the versions' development samples do.
	Period Period
	// Where is a condition on the applicants. Empty means the versions' own, and "all" means none.
	Where string
	// Cutoff applies to both. With its zero value, a version that is live has the cut-off at which it is, and
	// the other has that too. Where neither is, they approve below a p_bad of 1/6, the break-even
	// of a gain of 1 against a loss of 5.
	Cutoff champion.Cutoff
	// Examples is how many of the swapped applicants to list.
	Examples int
}

// Diff compares version B with version A.
type Diff struct {
	A string `json:"a"`
	B string `json:"b"`
	// Points lists each bin of either card, the base points first. It is empty if either is an outside model.
	Points []PointsChange `json:"points"`

	// The counts are of the portfolio's applicants, without their sample weights.
	CutoffA    string `json:"cutoff_a"`
	CutoffB    string `json:"cutoff_b"`
	Applicants int    `json:"applicants"`
	ApprovedA  int    `json:"approved_a"`
	ApprovedB  int    `json:"approved_b"`
	// The approval rates are weighted, as a cut-off by approval rate is. Weighted
	// says whether that makes a difference: whether any applicant's weight is not 1.
	ApprovalRateA float64 `json:"approval_rate_a"`
	ApprovalRateB float64 `json:"approval_rate_b"`
	Weighted      bool    `json:"weighted"`
	// SwapIn is whom B approves and A declines; SwapOut the reverse.
	SwapIn   Swapped `json:"swap_in"`
	SwapOut  Swapped `json:"swap_out"`
	Examples []Swap  `json:"examples"`
	// Basis says on which applicants they were compared, and why at those cut-offs.
	Basis    string   `json:"basis"`
	Warnings []string `json:"warnings"`
}

// PointsChange is a bin's points on two cards, nil on one that lacks the bin.
type PointsChange struct {
	Feature string   `json:"feature"`
	Bin     string   `json:"bin"`
	A       *float64 `json:"a"`
	B       *float64 `json:"b"`
}

// Changed reports whether the cards differ in this bin.
func (c PointsChange) Changed() bool { return c.A == nil || c.B == nil || *c.A != *c.B }

// Swapped counts applicants whom two versions decide differently, and among them
// the known outcomes.
type Swapped struct {
	Applicants int `json:"applicants"`
	Good       int `json:"good"`
	Bad        int `json:"bad"`
}

// Swap is one applicant whom two versions decide differently.
type Swap struct {
	ID        string  `json:"id"`
	ScoreA    float64 `json:"score_a"`
	ScoreB    float64 `json:"score_b"`
	DecisionA Verdict `json:"decision_a"`
	DecisionB Verdict `json:"decision_b"`
}

// Diff compares two versions' bins and points, and finds who would be decided differently.
func (p *Portfolio) Diff(ctx context.Context, a, b string, options DiffOptions) (*Diff, error) {
	return view(ctx, p, func(r readTx) (*Diff, error) {
		trial, err := r.newTrial(options.Period, options.Where, options.Cutoff, a, b)
		if err != nil {
			return nil, err
		}
		a, b := trial.cards[0], trial.cards[1]
		d := &Diff{
			A: a.label, B: b.label, Points: comparePoints(a.card.Definition(), b.card.Definition()),
			CutoffA: a.describeCutoff(), CutoffB: b.describeCutoff(),
			Examples: []Swap{}, Basis: trial.basis,
		}
		swaps := &swapFinder{trial: trial, diff: d, examples: options.Examples}
		if err := r.scan(record.Scan{Cut: record.Present, Applicants: true}, swaps.add); err != nil {
			return nil, err
		}
		d.Warnings = trial.warningsAfterScan()
		if swaps.weight > 0 {
			d.ApprovalRateA = swaps.approvedByA / swaps.weight
			d.ApprovalRateB = swaps.approvedByB / swaps.weight
		}
		return d, nil
	})
}

// swapFinder counts whom two cards approve.
type swapFinder struct {
	trial    *trial
	diff     *Diff
	examples int
	// These are sums of sample weights.
	weight, approvedByA, approvedByB float64
}

func (f *swapFinder) add(batch *scanBatch) (func() error, error) {
	a, b := f.trial.cards[0], f.trial.cards[1]
	cardA, cardB := a.card.clone(), b.card.clone()
	swaps := make([]Swap, len(batch.rows))
	for i := range batch.rows {
		if values, taken := f.trial.takes(batch, i); taken {
			swaps[i].ScoreA, swaps[i].DecisionA = a.decide(cardA, values)
			swaps[i].ScoreB, swaps[i].DecisionB = b.decide(cardB, values)
		}
	}
	return func() error {
		for i := range swaps {
			if swaps[i].DecisionA != "" {
				f.count(&batch.rows[i], swaps[i])
			}
		}
		return nil
	}, nil
}

func (f *swapFinder) count(row *record.Scanned, swap Swap) {
	d := f.diff
	d.Applicants++
	d.Weighted = d.Weighted || row.Weight != 1
	f.weight += row.Weight
	if swap.DecisionA == Approve {
		d.ApprovedA++
		f.approvedByA += row.Weight
	}
	if swap.DecisionB == Approve {
		d.ApprovedB++
		f.approvedByB += row.Weight
	}
	if swap.DecisionA == swap.DecisionB {
		return
	}
	set := &d.SwapOut
	if swap.DecisionB == Approve {
		set = &d.SwapIn
	}
	set.Applicants++
	if Outcome(row.Outcome) == Good {
		set.Good++
	}
	if Outcome(row.Outcome) == Bad {
		set.Bad++
	}
	if len(d.Examples) < f.examples {
		swap.ID = strings.Clone(row.ID)
		d.Examples = append(d.Examples, swap)
	}
}

// comparePoints lists A's bins in order, each feature followed by the bins that
// only B has, and then B's other features.
func comparePoints(a, b scorecard.Definition) []PointsChange {
	if a.External != nil || b.External != nil {
		return []PointsChange{}
	}
	type binKey struct{ feature, bin string }
	var features [][]PointsChange
	featureAt, binAt := map[string]int{}, map[binKey]int{}
	add := func(change PointsChange) {
		key := binKey{scorecard.Fold(change.Feature), change.Bin}
		if _, listed := featureAt[key.feature]; !listed {
			featureAt[key.feature], features = len(features), append(features, nil)
		}
		bins := &features[featureAt[key.feature]]
		if at, listed := binAt[key]; listed && change.B != nil {
			(*bins)[at].B = change.B
			return
		}
		binAt[key], *bins = len(*bins), append(*bins, change)
	}
	for _, line := range pointsOf(a) {
		add(line)
	}
	for _, line := range pointsOf(b) {
		add(PointsChange{Feature: line.Feature, Bin: line.Bin, B: line.A})
	}
	return slices.Concat(features...)
}

func pointsOf(def scorecard.Definition) []PointsChange {
	lines := []PointsChange{{Feature: "(base)", A: &def.Base}}
	for _, f := range def.Features {
		add := func(bin string, points float64) {
			lines = append(lines, PointsChange{Feature: f.Name, Bin: bin, A: &points})
		}
		for _, bin := range f.Bins {
			add(bin.Label(), bin.Points)
		}
		if f.Slope != 0 {
			add("per unit above "+scorecard.Number(f.Center).String(), f.Slope)
		}
		for _, product := range f.Products {
			add("times "+product.With, product.Points)
		}
	}
	return lines
}
