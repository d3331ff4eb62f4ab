package champion

import "fmt"

// suspend takes the traffic from each challenger that breaks a guardrail. Since
// revision 1 that traffic goes only to arms that keep the guardrail or break it by
// less. In a recession every arm may break it, and the least bad must stay.
func (r *Result) suspend(cs cohorts) {
	for i, found := range r.Evidence.Arms {
		if found.Role != Challenger || found.Breach == "" {
			continue
		}
		if cs.revision == 0 {
			r.Next.retire(i, Suspended)
		} else if !r.Next.suspendInFavourOf(i, cs.saferArms(r.Next, i)) {
			r.Evidence.Warnings = append(r.Evidence.Warnings, fmt.Sprintf(
				"%s is not suspended, since no arm that could take its traffic does better on that guardrail. Tighten the cut-offs, "+
					"or stop the rollout.", r.Next.Name(i)))
			continue
		}
		r.Next.Arms[i].GuardFrom = r.Evidence.Months[len(r.Evidence.Months)-1].Month + 1
		r.Changes = append(r.Changes, Change{ArmSuspended, i, fmt.Sprintf("%s was suspended: %s", r.Next.Name(i), found.Breach)})
	}
}

// saferArms returns the live arms that do better than the given one on the guardrail that it breaks.
func (cs cohorts) saferArms(s State, arm int) ArmSet {
	found := cs.breach(arm, s.Arms[arm].GuardFrom)
	var safer ArmSet
	for other := range (s.live() &^ only(arm)).all() {
		if found.isSafer(cs.guarded().guardedRatesSince(found.from, other)) {
			safer |= only(other)
		}
	}
	return safer
}

// suspendInFavourOf suspends an arm if the safer arms can take its weight, and
// reports whether it did. The champion takes it where it is safer and free to.
func (s *State) suspendInFavourOf(arm int, safer ArmSet) bool {
	champion, freed := s.Arms[s.Champion()], s.Arms[arm]
	isSafer := safer.Has(s.Champion())
	hasRoom := toUnits(max(champion.Weight+freed.Weight, champion.Anchor+freed.Anchor)) <= champion.ceiling()
	if isSafer && !champion.Held && hasRoom {
		s.retire(arm, Suspended)
		return true
	}
	next := s.clone()
	gone := &next.Arms[arm]
	gone.Role, gone.Weight, gone.Anchor, gone.Held = Suspended, 0, 0, false
	unmoved := map[int]int{}
	for other := range (next.live() &^ safer).all() {
		unmoved[other] = toUnits(next.Arms[other].Weight)
	}
	if !next.rebalance(unmoved) {
		if !isSafer {
			return false
		}
		// Every application needs an answer, so the champion's hold or cap gives way.
		taker := &next.Arms[next.Champion()]
		taker.Weight, taker.Cap = fromUnits(toUnits(champion.Weight)+toUnits(freed.Weight)), 0
		next.reanchor()
	}
	*s = next
	return true
}
