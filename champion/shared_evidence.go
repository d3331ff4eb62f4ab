package champion

// An application is evidence for every arm whose verdict was the one given, whichever
// arm was drawn. Its profit is divided by the probability of that verdict, so that an
// arm's sum has the mean that it would have had with all the traffic.
//
// A referral is a verdict like the other two. Its profit is that of the loan if a person
// approved it, and nothing if not. That is fair to every arm that would have referred
// it, as long as the person's answer does not depend on which arm was drawn.

// given returns the verdict that the rollout gave.
func (k Key) given() verdict {
	switch {
	case k.Approve:
		return approve
	case k.Refer:
		return refer
	}
	return decline
}

// verdictOf returns the verdict of an arm that scored.
func (k Key) verdictOf(arm int) verdict {
	switch {
	case k.ApprovedBy.Has(arm):
		return approve
	case k.ReferredBy.Has(arm):
		return refer
	}
	return decline
}

// armsThat returns the arms with a verdict.
func (k Key) armsThat(v verdict) ArmSet {
	switch v {
	case approve:
		return k.ApprovedBy
	case refer:
		return k.ReferredBy
	}
	return k.ScoredBy &^ k.ApprovedBy &^ k.ReferredBy
}

// probability returns the chance of a verdict, before the draw.
func (k Key) probability(v verdict) float64 {
	switch v {
	case approve:
		return k.Q
	case refer:
		return k.R
	}
	return 1 - k.Q - k.R
}

// inverseProbability is 1 / P(the verdict given).
func (k Key) inverseProbability() float64 {
	if p := k.probability(k.given()); p > 0 {
		return 1 / p
	}
	return 0
}

// unjudged reports whether an arm's verdict could have led to a loan, but had no
// chance of being given. Only an arm without traffic can have such a verdict.
func (k Key) unjudged(arm int) bool {
	v := k.verdictOf(arm)
	return v != decline && k.probability(v) == 0
}

// agreeing returns the arms whose verdict was the one given.
func (k Key) agreeing() ArmSet { return k.armsThat(k.given()) }

// differing returns the arms whose verdict differs from the given arm's.
func (k Key) differing(arm int) ArmSet {
	if !k.ScoredBy.Has(arm) {
		return 0
	}
	return k.ScoredBy &^ k.armsThat(k.verdictOf(arm))
}

// swapping returns the arms that approve where the given arm does not, or the reverse.
func (k Key) swapping(arm int) ArmSet {
	if k.ApprovedBy.Has(arm) {
		return k.differing(arm)
	}
	return k.differing(arm) & k.ApprovedBy
}

// liftsAffected returns the arms whose lift over the champion the profit enters, and with
// which sign. It counts against those that disagree where the champion agrees, and
// for those that agree where the champion does not.
func (k Key) liftsAffected(champion int) (ArmSet, float64) {
	if k.agreeing().Has(champion) {
		return k.differing(champion), -1
	}
	return k.agreeing(), 1
}
