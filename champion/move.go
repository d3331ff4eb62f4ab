package champion

import (
	"fmt"
	"slices"
	"strings"
)

// moveWeights takes the month's step and, if any weight has changed, says why.
func (r *Result) moveWeights(ranked ranking) {
	s := &r.Next
	before := slices.Clone(s.Arms)
	var ruledOut ArmSet
	if ranked.informed == 0 {
		ruledOut = s.ruledOut(r.Evidence.Timing)
	}
	var reasons []string
	if ruledOut != 0 {
		s.giveToChampion(ruledOut)
		reasons = append(reasons, fmt.Sprintf("Earlier loans show %s to be worse than the champion",
			s.names(slices.Collect(ruledOut.all()))))
	} else {
		s.step(ranked)
		transfers := s.transfers(ranked.posterior)
		if s.Policy.WeightRule == CalmRule {
			s.calm(transfers, ranked)
		}
		reasons = s.explain(transfers, ranked)
	}
	var moves []string
	for i, arm := range s.Arms {
		if arm.Weight != before[i].Weight {
			moves = append(moves, fmt.Sprintf("%s from %s to %s", s.Name(i), percent(before[i].Weight), percent(arm.Weight)))
		}
	}
	if moves == nil {
		return
	}
	sentences := []string{"weights moved: " + strings.Join(moves, ", ")}
	if slices.ContainsFunc(before, func(arm Arm) bool { return arm.Weight != arm.Anchor }) {
		sentences = append(sentences, "This review takes the place of the month's earlier one, and steps from where that began")
	}
	r.Changes = append(r.Changes, Change{WeightsMoved, -1, strings.Join(append(sentences, reasons...), ". ")})
}

// explain gives a sentence for each transfer that was made, and one for any share that is kept for the champion.
func (s State) explain(transfers []transfer, ranked ranking) []string {
	var sentences []string
	for _, t := range transfers {
		if t.made > 0 {
			sentences = append(sentences, s.explainTransfer(t, ranked))
		}
	}
	if kept := s.explainChampionShare(ranked); kept != "" {
		sentences = append(sentences, kept)
	}
	return sentences
}

func (s State) explainTransfer(t transfer, ranked ranking) string {
	gainer, loser := s.Name(t.to), s.Name(t.from)
	takes := fmt.Sprintf("%s takes %s of the traffic from %s", gainer, percent(fromUnits(t.made)), loser)
	var why string
	switch anchor := toUnits(s.Arms[t.to].Anchor); {
	case t.chance > 0.5:
		why = fmt.Sprintf(", as it is %s likely to earn more", chance(t.chance))
	case anchor < s.leastUnits():
		return takes + ", as it was below the floor of " + percent(fromUnits(s.leastUnits()))
	case t.to == s.Champion() && s.keepsChampionShare(ranked):
		why = fmt.Sprintf(" toward the share that is kept for it, though it is %s likely to earn more", chance(t.chance))
	case ranked.best[t.to] > fromUnits(anchor):
		why = fmt.Sprintf(", as it is %s likely to be best and had only %s", chance(ranked.best[t.to]), percent(fromUnits(anchor)))
	default:
		why = ", as holds, caps and the largest step keep likelier arms from taking it"
	}
	if t.made < t.wanted {
		why += "; that is too unsure for the full step of " + percent(fromUnits(t.wanted))
	}
	return takes + why
}

// keepsChampionShare reports whether the champion's aim is the share that is kept for it, and not the one that it has earned.
func (s State) keepsChampionShare(ranked ranking) bool {
	champion := s.Champion()
	if !ranked.informed.Has(champion) || s.Arms[champion].Held {
		return false
	}
	kept, isKept := allocate(s.aims(ranked, ranked.championShare))
	earned, isEarned := allocate(s.aims(ranked, 0))
	return isKept && isEarned && kept[champion] > earned[champion]
}

// explainChampionShare returns "" unless the champion's aim is the share that is kept for it.
func (s State) explainChampionShare(ranked ranking) string {
	if !s.keepsChampionShare(ranked) {
		return ""
	}
	champion := s.Champion()
	purpose := "as a standby, until a challenger's lift is proved"
	if ranked.isForProof {
		purpose = "because a proof needs loans that only the champion would make"
	}
	share := min(toUnits(ranked.championShare), s.Arms[champion].ceiling())
	return fmt.Sprintf("The rule aims to keep %s for %s, which is %s likely to be best, %s",
		percent(fromUnits(share)), s.Name(champion), chance(ranked.best[champion]), purpose)
}
