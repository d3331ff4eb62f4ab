package registry

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// format1Rules replays the decisions of release 1, which differs from later builds in
// how it ranked reasons and in how it treated a p_bad exactly on a limit.
type format1Rules struct {
	// wordings has each card's reasons, by feature.
	wordings map[*scorecard.Card][]string
}

func (f *format1Rules) decide(rt *router, a *incomingApplication, stored *record.Decision, again *pendingDecision) error {
	if err := decideAsFormat2(rt, a, again); err != nil {
		return err
	}
	if err := followStoredTies(rt, a, again, stored); err != nil {
		return err
	}
	if Verdict(again.row.Verdict) == Decline {
		again.row.Reasons = rt.listText(f.reasons(rt.arms[again.row.Arm]))
	}
	return nil
}

// tieNudge is a relative change in p_bad that is just enough to move it off a tie, and
// too small to show as a difference.
const tieNudge = 3e-10

// followStoredTies accepts the stored side of a tie. Release 1 let the last bit of p_bad
// decide one, so either side is right on some processor. Any other difference remains.
func followStoredTies(rt *router, a *incomingApplication, p *pendingDecision, stored *record.Decision) error {
	if p.row.ApprovedBy != stored.ApprovedBy {
		for i := range rt.scores {
			switch {
			case stored.ApprovedBy.Has(i) && !p.row.ApprovedBy.Has(i):
				rt.scores[i].PBad *= 1 - tieNudge
			case p.row.ApprovedBy.Has(i) && !stored.ApprovedBy.Has(i):
				rt.scores[i].PBad = min(rt.scores[i].PBad*(1+tieNudge), 1)
			}
		}
		if err := rt.route(a, nil, p); err != nil {
			return err
		}
	}
	if near(p.row.ApprovalProbability, stored.ApprovalProbability, replayTolerance) {
		return nil
	}
	// The champion's p_bad may be exactly on the control group's cap.
	score := &rt.scores[rt.state.Champion()]
	score.PBad = min(score.PBad*(1+tieNudge), 1)
	return rt.route(a, nil, p)
}

// reasons returns the wordings of the four features furthest below their averages. The
// first is given even if it is above its average, or at its best.
func (f *format1Rules) reasons(card *binding) (reasons []string) {
	if f.wordings == nil {
		f.wordings = map[*scorecard.Card][]string{}
	}
	if f.wordings[card.Card] == nil {
		f.wordings[card.Card] = mapSlice(card.Definition().Features, func(f scorecard.Feature) string { return cmp.Or(f.Reason, f.Name) })
	}
	type shortfall struct {
		wording string
		points  float64
	}
	var ranked []shortfall
	for i, line := range card.Lines(card.values) {
		ranked = append(ranked, shortfall{f.wordings[card.Card][i], line.Average - line.Points})
	}
	slices.SortStableFunc(ranked, func(a, b shortfall) int { return cmp.Compare(b.points, a.points) })
	for place, s := range ranked[:min(len(ranked), maxReasons)] {
		if (place == 0 || s.points > 0) && !slices.Contains(reasons, s.wording) {
			reasons = append(reasons, s.wording)
		}
	}
	return reasons
}
