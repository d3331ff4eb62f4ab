package champion

import (
	"fmt"
	"iter"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// MaxArms is the most arms that a rollout can have in its life, dropped ones included.
const MaxArms = 62

// ArmSet is a set of arms: bit i stands for the arm at position i.
type ArmSet int64

// Has reports whether the arm at a position is in the set.
func (s ArmSet) Has(arm int) bool { return s>>uint(arm)&1 != 0 }

func only(arm int) ArmSet { return 1 << uint(arm) }

func (s ArmSet) size() int { return bits.OnesCount64(uint64(s)) }

func (s ArmSet) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros64(rest)) {
				return
			}
		}
	}
}

// Status says whether a rollout takes applications.
type Status string

// The statuses. A stopped rollout stays stopped, but its evidence keeps maturing.
const (
	Running Status = "running"
	Paused  Status = "paused" // the champion decides everything
	Stopped Status = "stopped"
)

// Role is an arm's part in a rollout.
type Role string

// The roles. Only the champion and challengers get traffic.
const (
	Champion   Role = "champion"
	Challenger Role = "challenger"
	Shadow     Role = "shadow"    // scored, without traffic
	Suspended  Role = "suspended" // stopped by a guardrail, and unscored until reinstated
	Dropped    Role = "dropped"   // unscored
)

// Arm is a model with a cut-off. To start or add one, set Model and, if
// wanted, Cutoff, Cap and the role Shadow; the transitions set the rest.
type Arm struct {
	Model  string `json:"model"`
	Role   Role   `json:"role"`
	Cutoff Cutoff `json:"cutoff,omitzero"`
	// Weight is the share of traffic in force, a multiple of 0.0001.
	Weight float64 `json:"weight"`
	// Held keeps reviews from moving the weight.
	Held bool `json:"held,omitempty"`
	// Cap is the highest weight allowed, or 0 for none.
	Cap float64 `json:"cap,omitempty"`
	// Anchor is the weight from which the reviews of the current month step.
	Anchor float64 `json:"anchor"`
	// OnResume is the weight that returns when a paused rollout resumes.
	OnResume float64 `json:"on_resume,omitempty"`
	// GuardFrom is the first month of applications that guardrails test. A
	// suspension moves it, so that a reinstated arm starts with a clean slate.
	GuardFrom Month `json:"guard_from,omitempty"`
}

// Live reports whether the arm's role is one that gets traffic.
func (a Arm) Live() bool { return a.Role == Champion || a.Role == Challenger }

// State is everything that a rollout remembers apart from its [Tally]. It is
// plain data that survives JSON. Its methods never change the receiver.
type State struct {
	Status Status `json:"status"`
	Policy Policy `json:"policy"`
	// Arms are never removed or reordered: a position names an arm for ever.
	Arms []Arm `json:"arms"`
	// Former lists the positions of earlier champions, the latest last.
	Former []int `json:"former,omitempty"`
	// LastReview is the business day of the latest review of the weights.
	LastReview time.Time `json:"last_review,omitzero"`
	// Prior is set by [State.WithPrior], and never changed in place.
	Prior *Prior `json:"prior,omitempty"`
	// Replaces is set in a successor. ReplacedBy names the successor of a rollout that [State.HandOver] has stopped.
	Replaces   Predecessor `json:"replaces,omitzero"`
	ReplacedBy string      `json:"replaced_by,omitempty"`
}

// Champion returns the champion's position, or -1 in a State that has none.
func (s State) Champion() int {
	for i := range s.Arms {
		if s.Arms[i].Role == Champion {
			return i
		}
	}
	return -1
}

// Scored returns the arms that must score an application. A pause leaves only
// the champion: the others' approvals could not be financed then, and counting
// those days would bias every comparison.
func (s State) Scored() ArmSet {
	var scored ArmSet
	for i := range s.Arms {
		role := s.Arms[i].Role
		if role == Champion || s.Status == Running && (role == Challenger || role == Shadow) {
			scored |= only(i)
		}
	}
	return scored
}

func (s State) live() ArmSet {
	var live ArmSet
	for i, arm := range s.Arms {
		if arm.Live() {
			live |= only(i)
		}
	}
	return live
}

// Floor returns the floor in force. Up to 0.005, or 0.05 under the uniform rule, it
// shrinks to fit many challengers, so that their floors never add up to more than 0.3.
// A higher floor is taken literally, and arms that it cannot fit are refused.
func (s State) Floor() float64 {
	if s.Policy.Floor > s.Policy.weightRule().usualFloor() {
		return fromUnits(toUnits(s.Policy.Floor))
	}
	return s.shrinkToFit(s.Policy.Floor)
}

func (s State) shrinkToFit(floor float64) float64 {
	share := toUnits(floor)
	if challengers := s.live().size() - 1; challengers > 0 {
		share = min(share, toUnits(1-championShare)/challengers)
	}
	return fromUnits(share)
}

// floorAfterPromotion returns the weight that a promotion or a rollback leaves each
// challenger. The default floor is for arms that the evidence has ruled out, which
// is for the next review to say.
func (s State) floorAfterPromotion() float64 {
	if s.Policy.adaptive() && s.Policy.Floor == adaptiveFloor {
		return s.shrinkToFit(uniformFloor)
	}
	return s.Floor()
}

// Name returns the arm's model, followed by its position, as in "pd@3#2",
// where another arm has the same model.
func (s State) Name(arm int) string {
	for i, other := range s.Arms {
		if i != arm && other.Model == s.Arms[arm].Model {
			return fmt.Sprintf("%s#%d", other.Model, arm)
		}
	}
	return s.Arms[arm].Model
}

// Find returns the position of the arm named "NAME@3", "NAME", "NAME@3#2" or
// "#2". A dropped arm matches only where no other does.
func (s State) Find(name string) (int, error) {
	model, position, positioned := strings.Cut(name, "#")
	var current, dropped []int
	for i, arm := range s.Arms {
		named := arm.Model == model || strings.HasPrefix(arm.Model, model+"@") || model == "" && positioned
		switch {
		case !named || positioned && position != strconv.Itoa(i):
		case arm.Role == Dropped:
			dropped = append(dropped, i)
		default:
			current = append(current, i)
		}
	}
	switch {
	case len(current) == 1:
		return current[0], nil
	case len(current) > 1:
		return 0, fault.Invalid("%q matches several arms; name one of %s", name, s.names(current))
	case len(dropped) > 0:
		return dropped[len(dropped)-1], nil
	}
	everyArm := only(len(s.Arms)) - 1
	return 0, fault.NotFound("the rollout has no arm %q; its arms are %s", name, s.names(slices.Collect(everyArm.all())))
}

func (s State) names(arms []int) string {
	names := make([]string, len(arms))
	for i, arm := range arms {
		names[i] = s.Name(arm)
	}
	return strings.Join(names, ", ")
}

// Validate checks a State that came from storage. Transitions keep a State valid.
func (s State) Validate() error {
	if !slices.Contains([]Status{Running, Paused, Stopped}, s.Status) {
		return fault.Invalid("the rollout has the unknown status %q", s.Status)
	}
	if err := s.Policy.Validate(); err != nil {
		return err
	}
	if len(s.Arms) > MaxArms {
		return fault.Invalid("a rollout can have %d arms in its life, not %d; start a new rollout", MaxArms, len(s.Arms))
	}
	champions, total := 0, 0
	for _, arm := range s.Arms {
		if err := arm.validate(); err != nil {
			return err
		}
		if arm.Role == Champion {
			champions++
		}
		total += toUnits(arm.Weight)
	}
	switch {
	case champions != 1:
		return fault.Invalid("the rollout has %d champions; it needs exactly one", champions)
	case total != units:
		return fault.Invalid("the weights add up to %v; they must add up to 1", fromUnits(total))
	case slices.ContainsFunc(s.Former, func(arm int) bool { return arm < 0 || arm >= len(s.Arms) }):
		return fault.Invalid("the former champions %v are not all arms of the rollout", s.Former)
	}
	return s.Prior.validate(len(s.Arms))
}

func (a Arm) validate() error {
	switch {
	case a.Model == "":
		return fault.Invalid("an arm has no model; name one, such as pd@3")
	case !slices.Contains([]Role{Champion, Challenger, Shadow, Suspended, Dropped}, a.Role):
		return fault.Invalid("%s has the unknown role %q", a.Model, a.Role)
	case !a.Live() && a.Weight != 0:
		return fault.Invalid("%s is %s, so its weight must be 0, not %v", a.Model, a.Role, a.Weight)
	}
	if err := checkRange("the weight of "+a.Model, a.Weight, 0, 1); err != nil {
		return err
	}
	if err := checkRange("the cap of "+a.Model, a.Cap, 0, 1); err != nil {
		return err
	}
	return a.Cutoff.validate()
}

func (s State) clone() State {
	s.Arms, s.Former = slices.Clone(s.Arms), slices.Clone(s.Former)
	return s
}
