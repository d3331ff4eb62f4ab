package champion

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

const (
	championShare = 0.7 // of the traffic at the start
	newcomerShare = 0.1 // for an arm added later
)

// Even returns equal weights for n arms, for [Start] and [State.SetWeights].
func Even(n int) []float64 {
	return slices.Repeat([]float64{1 / float64(n)}, max(n, 0))
}

// Start begins a rollout whose champion is arms[0]. The other arms are
// challengers, or shadows where their Role says so. Weights holds one weight
// for each arm that is not a shadow; nil gives the champion 70%, or everything
// if it is alone, and shares the rest evenly.
func Start(policy Policy, arms []Arm, weights []float64) (State, error) {
	if err := policy.Validate(); err != nil {
		return State{}, err
	}
	if len(arms) == 0 || arms[0].Role == Shadow {
		return State{}, fault.Invalid("a rollout needs a champion; name a model for it")
	}
	s := State{Status: Running, Policy: policy}
	for _, arm := range arms {
		if err := s.appendArm(arm); err != nil {
			return State{}, err
		}
	}
	s.Arms[0].Role = Champion
	if weights != nil {
		if err := s.assign(weights); err != nil {
			return State{}, err
		}
		return s, nil
	}
	demands := make([]demand, len(s.Arms))
	challengers, floor := float64(s.live().size()-1), toUnits(s.Floor())
	for i := range s.live().all() {
		ceiling := s.Arms[i].ceiling()
		demands[i] = demand{base: championShare * units, slope: 1, low: min(floor, ceiling), high: ceiling}
		if i > 0 {
			demands[i].base, demands[i].slope = (1-championShare)*units/challengers, leastSlope
		}
	}
	shares, ok := allocate(demands)
	if !ok {
		return State{}, errNoRoom()
	}
	s.setWeights(shares)
	s.reanchor()
	return s, nil
}

func errNoRoom() error {
	return fault.Invalid("the weights cannot add up to 1 within the floor, the caps and the held weights; release an arm, " +
		"raise a cap or choose another weight")
}

// appendArm appends an arm without traffic.
func (s *State) appendArm(given Arm) error {
	arm := Arm{Model: given.Model, Role: Challenger, Cutoff: given.Cutoff}
	if given.Role == Shadow {
		arm.Role = Shadow
	}
	if err := arm.validate(); err != nil {
		return err
	}
	if err := arm.setCap(given.Cap); err != nil {
		return err
	}
	if len(s.Arms) == MaxArms {
		return fault.Invalid("a rollout can have %d arms in its life, dropped ones included; start a new rollout for %s",
			MaxArms, arm.Model)
	}
	if duplicate := s.findDuplicate(arm); duplicate >= 0 {
		return fault.Invalid("%s is already an arm (%s) with that cut-off; give another model or another cut-off",
			arm.Model, s.Arms[duplicate].Role)
	}
	s.Arms = append(s.Arms, arm)
	return s.checkFloor()
}

// findDuplicate returns the position of an undropped arm with the same model and cut-off, or -1.
func (s State) findDuplicate(arm Arm) int {
	return slices.IndexFunc(s.Arms, func(other Arm) bool {
		return other.Role != Dropped && other.Model == arm.Model && other.Cutoff.String() == arm.Cutoff.String()
	})
}

func (s State) checkFloor() error {
	if live := s.live().size(); toUnits(s.Floor())*live > units {
		return fault.Invalid("floor %v for each of %d arms adds up to more than 1; lower it to %v or less",
			s.Policy.Floor, live, fromUnits(units/live))
	}
	return nil
}

func (a *Arm) setCap(limit float64) error {
	if limit != 0 {
		if err := checkRange("the cap of "+a.Model, limit, fromUnits(1), 1); err != nil {
			return err
		}
	}
	a.Cap = fromUnits(toUnits(limit))
	return nil
}

// assign sets the weights of the live arms, in order of position.
func (s *State) assign(weights []float64) error {
	live := slices.Collect(s.live().all())
	if len(weights) != len(live) {
		return fault.Invalid("%d weights were given for %d arms; give one each for %s", len(weights), len(live), s.names(live))
	}
	total := 0.0
	for i, arm := range live {
		if err := checkRange("the weight of "+s.Name(arm), weights[i], 0, fromUnits(s.Arms[arm].ceiling())); err != nil {
			return err
		}
		total += weights[i]
	}
	// The slack admits thirds written as 0.333.
	if math.Abs(total-1) > 0.00101 {
		return fault.Invalid("the weights add up to %.6g; give shares that add up to 1, such as 0.7,0.3", total)
	}
	demands := make([]demand, len(s.Arms))
	for i, arm := range live {
		if weights[i] > 0 {
			demands[arm] = demand{slope: max(weights[i], leastSlope), low: 1, high: s.Arms[arm].ceiling()}
		}
	}
	shares, ok := allocate(demands)
	if !ok {
		return errNoRoom()
	}
	s.setWeights(shares)
	s.reanchor()
	return nil
}

// edit applies a change to a copy. The change sees the weights of a running
// rollout even during a pause, and they take effect on resuming.
func (s State) edit(change func(*State) error) (State, error) {
	if err := s.Validate(); err != nil {
		return State{}, err
	}
	if s.ReplacedBy != "" {
		return State{}, fault.WithCode(fault.CodeRolloutStopped,
			fault.Conflict("rollout %s has taken over from this one; make the change there", s.ReplacedBy))
	}
	if s.Status == Stopped {
		return State{}, errStopped()
	}
	next := s.clone()
	if next.Status == Paused {
		for i := range next.Arms {
			next.Arms[i].Weight, next.Arms[i].OnResume = next.Arms[i].OnResume, 0
		}
	}
	if err := change(&next); err != nil {
		return State{}, err
	}
	if next.Status == Paused {
		for i := range next.Arms {
			next.Arms[i].Weight, next.Arms[i].OnResume = 0, next.Arms[i].Weight
		}
		next.Arms[next.Champion()].Weight = 1
	}
	return next, nil
}

func errStopped() error {
	return fault.WithCode(fault.CodeRolloutStopped, fault.Conflict("the rollout is stopped; start a new one"))
}

// editArm is edit for a change to one arm, which must have one of the roles.
func (s State) editArm(arm int, verb string, roles []Role, change func(*State) error) (State, error) {
	return s.edit(func(next *State) error {
		if arm < 0 || arm >= len(s.Arms) {
			return fault.NotFound("the rollout has no arm at position %d", arm)
		}
		if role := s.Arms[arm].Role; !slices.Contains(roles, role) {
			return fault.Conflict("cannot %s %s: %s", verb, s.Name(arm), roleAdvice[role])
		}
		return change(next)
	})
}

var roleAdvice = map[Role]string{
	Champion:   "it is the champion; choose another arm, or promote one first",
	Challenger: "it is already a challenger",
	Shadow:     "it is a shadow arm; add it as a challenger to give it traffic",
	Suspended:  "it is suspended; reinstate it first",
	Dropped:    "it was dropped; add it again first",
}

// Add appends a challenger, or a shadow if arm.Role says so. A challenger takes
// arm.Weight from the other arms, or by default 10% (less among many arms, never
// below the floor). Adding a shadow's model and cut-off as a challenger drops
// the shadow, whose evidence lacks the loans that only it would have approved.
func (s State) Add(arm Arm) (State, error) {
	return s.edit(func(next *State) error {
		if duplicate := next.findDuplicate(arm); duplicate >= 0 && next.Arms[duplicate].Role == Shadow && arm.Role != Shadow {
			next.Arms[duplicate].Role = Dropped
		}
		if err := next.appendArm(arm); err != nil {
			return err
		}
		if arm.Role == Shadow {
			if arm.Weight != 0 {
				return fault.Invalid("a shadow arm gets no traffic; leave out the weight %v", arm.Weight)
			}
			return nil
		}
		return next.giveTraffic(len(next.Arms)-1, arm.Weight)
	})
}

// giveTraffic gives traffic to a challenger that has none; weight 0 asks for the default.
func (s *State) giveTraffic(arm int, weight float64) error {
	ceiling := s.Arms[arm].ceiling()
	if weight != 0 {
		if err := checkRange("the weight of "+s.Name(arm), weight, fromUnits(1), fromUnits(ceiling)); err != nil {
			return err
		}
		return s.pin(arm, toUnits(weight))
	}
	floor := toUnits(s.Floor())
	usual := min(toUnits(newcomerShare), toUnits(1-championShare)/(s.live().size()-1))
	if s.pin(arm, min(max(usual, floor), ceiling)) == nil {
		return nil
	}
	return s.pin(arm, min(max(floor, 1), ceiling))
}

func (s *State) pin(arm, share int) error {
	if !s.rebalance(map[int]int{arm: share}) {
		return errNoRoom()
	}
	return nil
}

// Drop ends an arm's traffic and scoring. Its weight goes to the champion.
func (s State) Drop(arm int) (State, error) {
	return s.editArm(arm, "drop", []Role{Challenger, Shadow, Suspended}, func(next *State) error {
		next.retire(arm, Dropped)
		return nil
	})
}

// Reinstate makes a suspended arm a challenger again, with the weight of a
// newly added one. Guardrails then test only the months after its suspension.
func (s State) Reinstate(arm int) (State, error) {
	return s.editArm(arm, "reinstate", []Role{Suspended}, func(next *State) error {
		next.Arms[arm].Role = Challenger
		if err := next.checkFloor(); err != nil {
			return err
		}
		return next.giveTraffic(arm, 0)
	})
}

// Pause sends every application to the champion, with no control group.
func (s State) Pause() (State, error) { return s.withStatus(Paused) }

// Resume ends a pause and restores the weights.
func (s State) Resume() (State, error) { return s.withStatus(Running) }

// Stop ends the rollout for good. Its last weights stay on display.
func (s State) Stop() (State, error) { return s.withStatus(Stopped) }

func (s State) withStatus(status Status) (State, error) {
	return s.edit(func(next *State) error {
		if next.Status == status {
			return fault.Conflict("the rollout is already %s", status)
		}
		next.Status = status
		return nil
	})
}

// SetWeights gives one weight to each live arm, in order of position. With hold
// they stay so until released; without it every arm is released.
func (s State) SetWeights(weights []float64, hold bool) (State, error) {
	return s.edit(func(next *State) error {
		for arm := range next.live().all() {
			next.Arms[arm].Held = hold
		}
		return next.assign(weights)
	})
}

var liveRoles = []Role{Champion, Challenger}

// Hold fixes one arm's weight. The arms that are not held make up the difference.
func (s State) Hold(arm int, weight float64) (State, error) {
	return s.editArm(arm, "hold", liveRoles, func(next *State) error {
		if err := checkRange("the weight of "+s.Name(arm), weight, 0, fromUnits(s.Arms[arm].ceiling())); err != nil {
			return err
		}
		next.Arms[arm].Held = true
		return next.pin(arm, toUnits(weight))
	})
}

// Release lets reviews move a held arm's weight again.
func (s State) Release(arm int) (State, error) {
	return s.editArm(arm, "release", liveRoles, func(next *State) error {
		if !next.Arms[arm].Held {
			return fault.Conflict("the weight of %s is not held", s.Name(arm))
		}
		next.Arms[arm].Held = false
		return nil
	})
}

// Cap limits an arm's weight, at once if it is higher now. A limit of 0 lifts the cap.
func (s State) Cap(arm int, limit float64) (State, error) {
	return s.editArm(arm, "cap", liveRoles, func(next *State) error {
		capped := &next.Arms[arm]
		if err := capped.setCap(limit); err != nil {
			return err
		}
		if capped.Held {
			return next.pin(arm, min(toUnits(capped.Weight), capped.ceiling()))
		}
		if !next.rebalance(nil) {
			return errNoRoom()
		}
		return nil
	})
}

// SetPolicy changes the settings. Gain, loss, window and amount define the
// evidence already gathered, so they cannot change.
func (s State) SetPolicy(policy Policy) (State, error) {
	return s.edit(func(next *State) error {
		if err := policy.Validate(); err != nil {
			return err
		}
		if old := s.Policy; policy.Gain != old.Gain || policy.Loss != old.Loss || policy.Window != old.Window ||
			policy.Amount != old.Amount {
			return fault.Conflict("gain, loss, window and amount are fixed for the life of a rollout; to change them, "+
				"start a successor with %s",
				fault.Named("replaces", "RolloutOptions.Replaces"))
		}
		if policy.Horizon != s.Policy.Horizon {
			return fault.Conflict("%s is fixed at the start, since one chosen later could be chosen to suit the evidence; "+
				"start a successor to change it", horizonField)
		}
		if policy.Person != s.Policy.Person {
			return fault.Conflict("%s keys the draw, so it is fixed for the life of a rollout; start a successor to change it",
				policyField("person", "Person"))
		}
		next.Policy = policy
		return next.checkFloor()
	})
}
