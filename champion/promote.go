package champion

import "github.com/scorebook/scorebook/internal/fault"

// Promote makes a challenger or shadow the champion. Unless forced it needs
// evidence, from a [Review] of this State, in which the arm is promotable.
//
// The new champion loses any hold or cap and takes all the traffic but the
// challengers' floors and held weights. The old champion becomes a challenger
// at the floor, so the comparison goes on and [State.Rollback] has a way back.
func (s State) Promote(arm int, evidence Evidence, force bool) (State, error) {
	return s.editArm(arm, "promote", []Role{Challenger, Shadow}, func(next *State) error {
		if !force {
			if err := s.checkPromotable(arm, evidence); err != nil {
				return err
			}
		}
		next.Former = append(next.Former, next.Champion())
		next.makeChampion(arm)
		return nil
	})
}

func (s State) checkPromotable(arm int, evidence Evidence) error {
	const remedy = "wait for more outcomes, or pass %s with a reason"
	force := fault.Named("force", "force")
	champion := s.Champion()
	if len(evidence.Arms) != len(s.Arms) || evidence.Arms[champion].Role != Champion {
		return fault.Conflict("the evidence is not about this champion and these arms; review the rollout again")
	}
	switch found := evidence.Arms[arm]; {
	case found.Promotable:
		return nil
	case found.Lift == nil:
		return fault.Conflict("%s is not promotable: no month that it scored has matured; "+remedy, s.Name(arm), force)
	case found.Breach != "":
		return fault.Conflict("%s is not promotable: %s; "+remedy, s.Name(arm), found.Breach, force)
	default:
		return fault.Conflict("%s is not promotable: its lift over %s is %s, which is not surely above zero; "+remedy,
			s.Name(arm), s.Name(champion), found.Lift, force)
	}
}

// Rollback undoes the latest promotion that still stands. The former champion
// returns, even if it was dropped or suspended since. The demoted arm is held
// at the floor until released, so that no review undoes the rollback.
func (s State) Rollback() (State, error) {
	return s.edit(func(next *State) error {
		last := len(next.Former) - 1
		if last < 0 {
			return fault.Conflict("there is no promotion to roll back; %s is the rollout's first champion", s.Name(s.Champion()))
		}
		demoted, restored := next.Champion(), next.Former[last]
		next.Former = append([]int(nil), next.Former[:last]...)
		next.makeChampion(restored)
		next.Arms[demoted].Held = true
		return nil
	})
}

// makeChampion gives an arm the champion's role and traffic. It cannot fail,
// because a rollback must always be possible.
func (s *State) makeChampion(arm int) {
	old := &s.Arms[s.Champion()]
	old.Role, old.Held = Challenger, false
	promoted := &s.Arms[arm]
	promoted.Role, promoted.Held, promoted.Cap = Champion, false, 0

	challengers := s.live() &^ only(arm)
	shares, left := make([]int, len(s.Arms)), units
	for i := range challengers.all() {
		if s.Arms[i].Held {
			shares[i] = toUnits(s.Arms[i].Weight)
			left -= shares[i]
		}
	}
	floor := min(toUnits(s.floorAfterPromotion()), left/s.live().size())
	for i := range challengers.all() {
		if !s.Arms[i].Held {
			shares[i] = min(floor, s.Arms[i].ceiling())
			left -= shares[i]
		}
	}
	shares[arm] = left
	s.setWeights(shares)
	s.reanchor()
}
