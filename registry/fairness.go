package registry

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// FairnessOptions says which groups to compare, and among which applicants.
type FairnessOptions struct {
	// By names the attributes that form the groups. Empty means the protected ones.
	By []string
	// Period and Where choose the applicants. For a version they start from its development sample, as in [DiffOptions].
	Period Period
	Where  string
}

// Fairness compares the approval rates of groups of applicants. It measures, and makes no legal claim.
type Fairness struct {
	// Groups has a row for each model, attribute and group, in that order. It counts the cards'
	// own verdicts, whatever an override or the control group made of them, and leaves out policy declines.
	Groups []GroupFairness `json:"groups"`
	// Overall is for a rollout only. It counts what stands for every application, whichever
	// arm it drew, with policy declines, overrides and the control group.
	Overall []GroupFairness `json:"overall"`
	// Basis is for a version only. It says on which applicants it was measured, and why at that cut-off.
	Basis    string   `json:"basis,omitempty"`
	Warnings []string `json:"warnings"`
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
// declined by policy. The applicants and the candidate's cut-off are as in [DiffOptions]. It stores nothing.
func (p *Portfolio) Fairness(ctx context.Context, candidate champion.Arm, options FairnessOptions) (*Fairness, error) {
	return view(ctx, p, func(r readTx) (*Fairness, error) {
		trial, err := r.newTrial(options.Period, options.Where, candidate.Cutoff, candidate.Model)
		if err != nil {
			return nil, err
		}
		groups, err := r.newGrouping(trial.features, options.By)
		if err != nil {
			return nil, err
		}
		tried := trial.cards[0]
		series := groups.addSeries(GroupFairness{Model: tried.label, Cutoff: tried.describeCutoff()}, tried.card)
		scan := record.Scan{Cut: record.Present, Applicants: true}
		groups.judge = func(part *groupingPart, b *scanBatch, i int) {
			values, taken := trial.takes(b, i)
			if !taken {
				return
			}
			_, verdict := tried.decide(part.card(series), values)
			part.addApplication(values, b.rows[i].Weight)
			part.addVerdict(series, verdict == Approve, values)
		}
		if err := r.scan(scan, groups.add); err != nil {
			return nil, err
		}
		warnings := trial.warningsAfterScan()
		if err := groups.finish(r, scan); err != nil {
			return nil, err
		}
		warnings = append(warnings, groups.warnings...)
		return &Fairness{Groups: groups.compare(series), Overall: []GroupFairness{}, Basis: trial.basis, Warnings: warnings}, nil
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
		live, err := r.beginLiveFairness(s, options)
		if err != nil {
			return nil, err
		}
		scan := record.Scan{Cut: record.Present, Rollout: s.rollout, Applicants: true}
		if err := r.scan(scan, live.add); err != nil {
			return nil, err
		}
		return live.result(r, scan)
	})
}

// liveFairness counts a rollout's decisions by group.
type liveFairness struct {
	*grouping
	scope  *scope
	states stateCache
	// These are series of the grouping. The last two go by the arm's position, and an arm
	// that was a shadow before its promotion has applications in both.
	overall           int
	decided, shadowed []int
}

func (r readTx) beginLiveFairness(s *rolloutState, options FairnessOptions) (*liveFairness, error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	l := new(liveFairness)
	where, _ := chooseCondition(options.Where)
	if l.scope, err = features.scope(options.Period, where); err != nil {
		return nil, err
	}
	if l.grouping, err = r.newGrouping(features, options.By); err != nil {
		return nil, err
	}
	if _, l.states, err = r.allStates(); err != nil {
		return nil, err
	}
	l.judge = l.judgeDecision
	l.overall = l.addSeries(GroupFairness{}, nil)
	for position, arm := range s.Arms {
		_, card, err := r.scorer(features, arm.Model)
		if err != nil {
			return nil, err
		}
		heading := GroupFairness{Model: s.Name(position), Cutoff: describeCutoff(arm.Cutoff, s.Policy)}
		l.decided = append(l.decided, l.addSeries(heading, card))
		heading.Shadow = true
		l.shadowed = append(l.shadowed, l.addSeries(heading, card))
	}
	return l, nil
}

func (l *liveFairness) judgeDecision(part *groupingPart, b *scanBatch, i int) {
	d := &b.rows[i]
	if d.Attributes == "" || isSuperseded(d) {
		return
	}
	values, taken := l.scope.takes(b, i)
	if !taken {
		return
	}
	part.addApplication(values, 1)
	part.addVerdict(l.overall, Verdict(d.Standing) == Approve, values)
	if Verdict(d.Verdict) == PolicyDecline {
		return
	}
	arms := l.states[d.State].Arms
	for position := range arms {
		switch {
		case position == d.Arm:
			// The control group is approved whatever the card says, which would pull every ratio towards 1.
			part.addVerdict(l.decided[position], d.ApprovedBy.Has(position), values)
		case arms[position].Role == champion.Shadow && d.ScoredBy.Has(position):
			part.addVerdict(l.shadowed[position], d.ApprovedBy.Has(position), values)
		}
	}
}

// result follows the scan, which it may have to repeat.
func (l *liveFairness) result(r readTx, scan record.Scan) (*Fairness, error) {
	if err := l.finish(r, scan); err != nil {
		return nil, err
	}
	f := &Fairness{Groups: []GroupFairness{}, Overall: l.compare(l.overall), Warnings: l.warnings}
	for arm := range l.decided {
		f.Groups = slices.Concat(f.Groups, l.compare(l.decided[arm]), l.compare(l.shadowed[arm]))
	}
	f.Groups = orEmpty(f.Groups)
	return f, nil
}
