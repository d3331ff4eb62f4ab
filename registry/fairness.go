package registry

import (
	"context"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// FairnessOptions says which groups to compare, and among which applicants.
type FairnessOptions struct {
	// By names the attributes that form the groups. Empty means the protected ones.
	By     []string
	Period Period
}

// Fairness compares the approval rates of groups of applicants. It measures, and makes no legal claim.
type Fairness struct {
	// Groups has a row for each model, attribute and group, in that order. It counts the cards'
	// own verdicts, whatever an override or the control group made of them, and leaves out policy declines.
	Groups []GroupFairness `json:"groups"`
	// Overall is for a rollout only. It counts what stands for every application, whichever
	// arm it drew, with policy declines, overrides and the control group.
	Overall  []GroupFairness `json:"overall"`
	Warnings []string        `json:"warnings"`
}

// GroupFairness sets one group's approval rate beside that of the reference group, which is the most
// often approved of the groups that have 30 applications and 2% of all. Intervals are at 95%.
type GroupFairness struct {
	// Model is empty in [Fairness].Overall.
	Model  string `json:"model"`
	Cutoff string `json:"cutoff,omitempty"`
	// Shadow marks the verdicts of a shadow arm, which nobody was given.
	Shadow    bool   `json:"shadow,omitempty"`
	Attribute string `json:"attribute"`
	// Group is a category, a number, or a band of numbers.
	Group        string `json:"group"`
	Applications int    `json:"applications"`
	Approved     int    `json:"approved"`
	// ApprovalRate allows for the sample weights of imported history.
	ApprovalRate float64 `json:"approval_rate"`
	RateLow      float64 `json:"approval_rate_low"`
	RateHigh     float64 `json:"approval_rate_high"`
	Reference    bool    `json:"reference"`
	// Ratio is the rate over the reference group's, and Low and High are its interval.
	// They are nil if the reference group has no approval.
	Ratio *float64 `json:"ratio"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
	// ScoreGap is the group's mean score less the reference group's. Features splits it
	// exactly among the card's features, starting with the one that costs the group most.
	ScoreGap float64      `json:"score_gap"`
	Features []FeatureGap `json:"features"`
}

// FeatureGap is a feature's mean points in a group, less its mean points in the reference group.
type FeatureGap struct {
	Feature string  `json:"feature"`
	Points  float64 `json:"points"`
}

// IsBelow reports whether the group is approved less often than the reference group, by the ratio's whole interval.
func (g GroupFairness) IsBelow() bool { return g.High != nil && *g.High < 1 }

// Carriers returns the features that make up most of what the group's score lacks: up to
// three, each with at least a tenth of the points that it loses.
func (g GroupFairness) Carriers() []FeatureGap {
	lost := 0.0
	for _, f := range g.Features {
		lost += min(f.Points, 0)
	}
	n := 0
	for n < min(3, len(g.Features)) && g.Features[n].Points < lost/10 {
		n++
	}
	return g.Features[:n]
}

var byField = fault.Named("by", "FairnessOptions.By")

// Fairness says whom a version would approve, among the portfolio's applicants other than those
// declined by policy. The candidate's cut-off is as in [DiffOptions]. It stores nothing.
func (p *Portfolio) Fairness(ctx context.Context, candidate champion.Arm, options FairnessOptions) (*Fairness, error) {
	policy := champion.DefaultPolicy(1, 5)
	return view(ctx, p, func(r readTx) (*Fairness, error) {
		arms, err := r.resolveArms(champion.Arm{Model: candidate.Model, Cutoff: candidate.Cutoff})
		if err != nil {
			return nil, err
		}
		state, err := champion.Start(policy, arms, nil) // which checks the cut-off
		if err != nil {
			return nil, err
		}
		groups, err := r.newGrouping(options)
		if err != nil {
			return nil, err
		}
		each := func(visit func(weight float64, values []scorecard.Value)) error {
			return r.eachApplicant(groups.features, allApplicants, func(a *record.Applicant, values []scorecard.Value) error {
				if options.Period.holds(fromMicros(a.At)) {
					visit(a.Weight, values)
				}
				return nil
			})
		}
		if err := each(func(_ float64, values []scorecard.Value) { groups.collect(values) }); err != nil {
			return nil, err
		}
		if err := groups.form(); err != nil {
			return nil, err
		}
		counts, err := r.newGroupCounts(groups, state, 0)
		if err != nil {
			return nil, err
		}
		card, row := counts.card, 0
		err = each(func(weight float64, values []scorecard.Value) {
			score := card.Score(card.pick(values))
			approves := arms[0].Cutoff.Approves(champion.Score{Points: score, PBad: card.PBad(score)}, policy.BreakEven())
			counts.add(row, approves && card.CanScore(card.values), weight, values)
			row++
		})
		return &Fairness{Groups: orEmpty(counts.compare()), Overall: []GroupFairness{}, Warnings: groups.warnings}, err
	})
}

// Fairness says whom the rollout has approved. An arm is measured on the applications that it
// decided, and a shadow on those that it scored. A referral counts as not approved until an
// override settles it, and then only in [Fairness].Overall. It stores nothing.
func (ro *Rollout) Fairness(ctx context.Context, options FairnessOptions) (*Fairness, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Fairness, error) {
		s, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		live := &liveFairness{state: s, period: options.Period}
		if live.groups, err = r.newGrouping(options); err != nil {
			return nil, err
		}
		if err := live.each(r, func(_ *record.Routed, values []scorecard.Value) { live.groups.collect(values) }); err != nil {
			return nil, err
		}
		if err := live.groups.form(); err != nil {
			return nil, err
		}
		if err := live.begin(r); err != nil {
			return nil, err
		}
		if err := live.each(r, live.count); err != nil {
			return nil, err
		}
		return live.result(), nil
	})
}

// liveFairness counts a rollout's decisions by group.
type liveFairness struct {
	state  *rolloutState
	period Period
	groups *grouping
	states stateCache
	// decided and shadowed go by the arm's position. An arm that was a shadow before its promotion has both.
	decided, shadowed []*groupCounts
	overall           *groupCounts
	row               int
}

// each visits the period's applications that have not been erased.
func (l *liveFairness) each(r readTx, visit func(*record.Routed, []scorecard.Value)) error {
	codec, values := l.groups.features.codec(), make([]scorecard.Value, len(l.groups.features.features))
	return r.EachRouted(l.state.rollout, true, func(row *record.Routed) error {
		if row.Attributes == "" || !l.period.holds(fromMicros(row.At)) {
			return nil
		}
		if err := codec.Decode(row.Attributes, values); err != nil {
			return err
		}
		visit(row, values)
		return nil
	})
}

func (l *liveFairness) begin(r readTx) (err error) {
	if _, l.states, err = r.allStates(); err != nil {
		return err
	}
	l.overall = l.groups.newCounts()
	l.decided, l.shadowed = make([]*groupCounts, len(l.state.Arms)), make([]*groupCounts, len(l.state.Arms))
	for arm := range l.state.Arms {
		if l.decided[arm], err = r.newGroupCounts(l.groups, l.state.State, arm); err != nil {
			return err
		}
		if l.shadowed[arm], err = r.newGroupCounts(l.groups, l.state.State, arm); err != nil {
			return err
		}
		l.shadowed[arm].heading.Shadow = true
	}
	return nil
}

func (l *liveFairness) count(d *record.Routed, values []scorecard.Value) {
	row := l.row
	l.row++
	l.overall.add(row, Verdict(d.Standing) == Approve, 1, values)
	if Verdict(d.Verdict) == PolicyDecline {
		return
	}
	for position, arm := range l.states[d.State].Arms {
		switch {
		case position == d.Arm:
			// The control group is approved whatever the card says, which would pull every ratio towards 1.
			l.decided[position].add(row, d.ApprovedBy.Has(position), 1, values)
		case arm.Role == champion.Shadow && d.ScoredBy.Has(position):
			l.shadowed[position].add(row, d.ApprovedBy.Has(position), 1, values)
		}
	}
}

func (l *liveFairness) result() *Fairness {
	f := &Fairness{Groups: []GroupFairness{}, Overall: orEmpty(l.overall.compare()), Warnings: l.groups.warnings}
	for arm := range l.state.Arms {
		f.Groups = append(append(f.Groups, l.decided[arm].compare()...), l.shadowed[arm].compare()...)
	}
	return f
}
