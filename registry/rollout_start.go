package registry

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// RolloutOptions plans a rollout.
type RolloutOptions struct {
	// Policy begins as [champion.DefaultPolicy].
	Policy champion.Policy
	// Arms has the champion first. A Model may be an alias or a bare name: the arm
	// keeps the version that it names now. A cut-off that is only an ApprovalRate
	// becomes the score that gives it among the portfolio's latest applicants.
	Arms []champion.Arm
	// Weights has one for each arm that is not a shadow. Nil gives the champion 70%, and an empty list makes them even.
	Weights []float64
	// Hold keeps the weights where they start, until they are released.
	Hold bool
	// Seed, if set, makes the draws repeatable, and so open to anyone who guesses it. The
	// rollout is then a rehearsal, in which a date in the future counts as if it had come.
	Seed *uint64
	// Replaces names a rollout that stops as this one starts. Applications sent to it are then decided here.
	// Its policy stands in for a zero Policy. So do its arms and weights, unless Arms names a champion.
	// Arms that begin with one whose Role is Challenger or Shadow name none, and are added to the old ones.
	Replaces string
	// Edit, if set, changes a copy of the policy, perhaps more than once.
	Edit func(*champion.Policy)
}

var (
	amountField   = fault.Named("amount", "Policy.Amount")
	replacesField = fault.Named("replaces", "RolloutOptions.Replaces")
)

func (o RolloutOptions) policy() champion.Policy {
	policy := o.Policy
	if o.Edit != nil {
		o.Edit(&policy)
	}
	return policy
}

// keepsArms reports whether a successor keeps its predecessor's arms, and only adds to them.
func (o RolloutOptions) keepsArms() bool {
	return o.Replaces != "" && (len(o.Arms) == 0 || o.Arms[0].Role == champion.Challenger || o.Arms[0].Role == champion.Shadow)
}

// Start begins the rollout. It first scores the history, for the rollout's [champion.Prior].
func (ro *Rollout) Start(ctx context.Context, by By, options RolloutOptions) (started RolloutState, err error) {
	if err := checkName("a rollout", ro.name); err != nil {
		return started, err
	}
	if err := options.policy().Validate(); err != nil && options.Replaces == "" {
		return started, err
	}
	options.Arms, err = ro.portfolio.measureCutoffs(ctx, options.Arms...)
	if err != nil {
		return started, err
	}
	prior, err := ro.portfolio.learnPrior(ctx, by.At, func(r readTx) (champion.State, error) { return r.plan(options) })
	if err != nil {
		return started, err
	}
	err = ro.portfolio.write(ctx, by, func(w writeTx) error {
		taken, err := w.RolloutNamed(ro.name)
		if err != nil {
			return err
		}
		if taken != nil {
			return fault.Conflict("rollout %s exists, and names are never reused; choose another", ro.name)
		}
		next, err := w.firstState(options)
		if err != nil {
			return err
		}
		summary, err := w.describeStart(next)
		if err != nil {
			return err
		}
		unborn := &rolloutState{name: ro.name, seed: options.Seed}
		if w, err = w.changing(unborn); err != nil {
			return err
		}
		started, err = w.changeAndWarn(unborn, transition{next: prior.attachTo(next), kind: record.KindStart, summary: summary})
		return err
	})
	return started, err
}

func (r readTx) describeStart(first champion.State) (string, error) {
	old, err := r.predecessor(first)
	switch {
	case err != nil:
		return "", err
	case old != nil:
		return r.describeSuccession(old, first)
	case first.Policy.BadDays > 0:
		return "started, with a loan bad at " + describeBadDays(first.Policy.BadDays), nil
	}
	return "started", nil
}

// beginRollout stores what must come before a rollout's first state, and gives the rollout its seq.
func (w writeTx) beginRollout(unstarted *rolloutState, first champion.State) error {
	unstarted.rollout = w.tx.AppendRollout(record.Rollout{Name: unstarted.name, WindowMonths: first.Policy.Window,
		Secret: newSecret(unstarted.seed), Rehearsal: new(unstarted.seed != nil)})
	if err := w.storePersonWithDecisions(first.Policy.Person); err != nil {
		return err
	}
	protected, err := w.protected()
	if err != nil {
		return err
	}
	return w.storeWithDecisions(protected)
}

// firstState is the planned state, once the record allows its settings.
func (w writeTx) firstState(options RolloutOptions) (champion.State, error) {
	s, err := w.plan(options)
	if err != nil {
		return s, err
	}
	if err := w.checkSettings(&rolloutState{}, s.Policy); err != nil {
		return s, err
	}
	if s.Policy.Amount == "" {
		return s, nil
	}
	features, err := w.currentSchema()
	if err != nil {
		return s, err
	}
	if err := features.require(s.Policy.Amount, scorecard.Numeric); err != nil {
		return s, err
	}
	return s, w.saveSchema(features)
}

// plan returns the state in which a rollout would start, but for its prior.
func (r readTx) plan(options RolloutOptions) (s champion.State, err error) {
	if options.Arms, err = r.resolveArms(options.Arms...); err != nil {
		return s, err
	}
	if options.Replaces == "" {
		s, err = champion.Start(options.policy(), options.Arms, nil)
	} else {
		s, err = r.planSuccessor(options)
	}
	if err != nil || options.Weights == nil && !options.Hold {
		return s, err
	}
	weights := options.Weights
	switch {
	case weights == nil:
		weights = liveWeights(s)
	case len(weights) == 0:
		weights = champion.Even(len(liveWeights(s)))
	}
	return s.SetWeights(weights, options.Hold)
}

// checkSettings refuses a next policy that the rest of the record rules out. From has no arms for a start.
func (r readTx) checkSettings(from *rolloutState, next champion.Policy) error {
	if len(from.Arms) > 0 {
		return r.checkBadDays(from, next.BadDays)
	}
	if err := r.checkPerson(next.Person); err != nil {
		return err
	}
	if err := checkText(amountField, next.Amount, maxID); err != nil {
		return err
	}
	return r.refuseProtected("the amount", []string{next.Amount})
}

// liveWeights returns the weights of the live arms while the rollout runs, even if it is paused now.
func liveWeights(s champion.State) (weights []float64) {
	for _, arm := range s.Arms {
		switch {
		case !arm.Live():
		case s.Status == champion.Paused:
			weights = append(weights, arm.OnResume)
		default:
			weights = append(weights, arm.Weight)
		}
	}
	return weights
}

func newSecret(seed *uint64) []byte {
	var secret [sha256.Size]byte
	if seed != nil {
		secret = sha256.Sum256(fmt.Appendf(nil, "scorebook rollout seed %d", *seed))
	} else {
		_, _ = rand.Read(secret[:]) // never fails
	}
	return secret[:]
}
