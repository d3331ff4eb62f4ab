package registry

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// DiffOptions says on whom, and at what cut-offs, two versions are compared.
type DiffOptions struct {
	Period Period
	// Cutoff applies to both. Its zero value approves where p_bad is below 1/6,
	// the break-even of a gain of 1 against a loss of 5.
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
	if err := options.Period.validate(); err != nil {
		return nil, err
	}
	policy := champion.DefaultPolicy(1, 5)
	return view(ctx, p, func(r readTx) (*Diff, error) {
		arms, err := r.resolveArms(champion.Arm{Model: a, Cutoff: options.Cutoff}, champion.Arm{Model: b, Cutoff: options.Cutoff})
		if err != nil {
			return nil, err
		}
		features, err := r.currentSchema()
		if err != nil {
			return nil, err
		}
		var sides [2]diffSide
		for i, arm := range arms {
			if _, err := champion.Start(policy, arms[i:i+1], nil); err != nil {
				return nil, err
			}
			_, card, err := r.scorer(features, arm.Model)
			if err != nil {
				return nil, err
			}
			sides[i] = diffSide{card, arm.Cutoff, policy.BreakEven()}
		}
		d := &Diff{A: arms[0].Model, B: arms[1].Model, Points: comparePoints(sides[0].card.Definition(), sides[1].card.Definition()),
			CutoffA: describeCutoff(arms[0].Cutoff, policy), CutoffB: describeCutoff(arms[1].Cutoff, policy), Examples: []Swap{}}
		return d, r.findSwaps(d, features, sides, options)
	})
}

type diffSide struct {
	card      *binding
	cutoff    champion.Cutoff
	breakEven float64
}

func (s diffSide) decide(values []scorecard.Value) (float64, Verdict) {
	score := s.card.Score(s.card.pick(values))
	if s.card.CanScore(s.card.values) && s.cutoff.Approves(champion.Score{Points: score, PBad: s.card.PBad(score)}, s.breakEven) {
		return score, Approve
	}
	return score, Decline
}

func (r readTx) findSwaps(d *Diff, features *schema, sides [2]diffSide, options DiffOptions) error {
	swapped := map[*Swapped][]int64{}
	var weight, approvedA, approvedB float64
	err := r.eachApplicant(features, allApplicants, func(a *record.Applicant, values []scorecard.Value) error {
		if !options.Period.holds(fromMicros(a.At)) {
			return nil
		}
		swap := Swap{ID: a.ID}
		swap.ScoreA, swap.DecisionA = sides[0].decide(values)
		swap.ScoreB, swap.DecisionB = sides[1].decide(values)
		d.Applicants++
		d.ApprovedA += int(bit(swap.DecisionA == Approve))
		d.ApprovedB += int(bit(swap.DecisionB == Approve))
		weight += a.Weight
		approvedA += a.Weight * float64(bit(swap.DecisionA == Approve))
		approvedB += a.Weight * float64(bit(swap.DecisionB == Approve))
		d.Weighted = d.Weighted || a.Weight != 1
		if swap.DecisionA == swap.DecisionB {
			return nil
		}
		set := &d.SwapOut
		if swap.DecisionB == Approve {
			set = &d.SwapIn
		}
		swapped[set] = append(swapped[set], a.Seq)
		if len(d.Examples) < options.Examples {
			d.Examples = append(d.Examples, swap)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if weight > 0 {
		d.ApprovalRateA, d.ApprovalRateB = approvedA/weight, approvedB/weight
	}
	for set, applicants := range swapped {
		set.Applicants = len(applicants)
		for chunk := range slices.Chunk(applicants, chunkRows) {
			onRecord, err := r.Applications(chunk)
			if err != nil {
				return err
			}
			for _, a := range onRecord {
				outcome := (*applicationRecord)(a).outcome()
				set.Good += int(bit(outcome == Good))
				set.Bad += int(bit(outcome == Bad))
			}
		}
	}
	return nil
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
