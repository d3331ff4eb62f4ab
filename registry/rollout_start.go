package registry

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"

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
	// Weights has one for each arm that is not a shadow. Nil gives the champion 70%.
	Weights []float64
	// Hold keeps the weights where they start, until they are released.
	Hold bool
	// Seed, if set, makes the draws repeatable, and so open to anyone who guesses it. The
	// rollout is then a rehearsal, in which a date in the future counts as if it had come.
	Seed *uint64
}

var amountField = fault.Named("amount", "Policy.Amount")

// Start begins the rollout. It first scores the history, for the rollout's [champion.Prior].
func (ro *Rollout) Start(ctx context.Context, by By, options RolloutOptions) (started RolloutState, err error) {
	if err := cmp.Or(checkName("a rollout", ro.name), options.Policy.Validate()); err != nil {
		return started, err
	}
	options.Arms, err = ro.portfolio.measureCutoffs(ctx, options.Arms...)
	if err != nil {
		return started, err
	}
	prior, err := ro.portfolio.learnPrior(ctx, by.At, func(r readTx) (champion.State, error) {
		arms, err := r.resolveArms(options.Arms...)
		if err != nil {
			return champion.State{}, err
		}
		return champion.Start(options.Policy, arms, options.Weights)
	})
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
		summary := "started"
		if days := next.Policy.BadDays; days > 0 {
			summary += ", with a loan bad at " + describeBadDays(days)
		}
		unborn := &rolloutState{name: ro.name, seed: options.Seed}
		if w, err = w.changing(unborn); err != nil {
			return err
		}
		started, err = w.changeByHand(unborn, transition{next: prior.attachTo(next), kind: record.KindStart, summary: summary})
		return err
	})
	return started, err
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

func (w writeTx) firstState(options RolloutOptions) (s champion.State, err error) {
	features, err := w.currentSchema()
	if err != nil {
		return s, err
	}
	if err := w.checkSettings(&rolloutState{}, options.Policy); err != nil {
		return s, err
	}
	if name := options.Policy.Amount; name != "" {
		if err := features.require(name, scorecard.Numeric); err != nil {
			return s, err
		}
		if err := w.saveSchema(features); err != nil {
			return s, err
		}
	}
	arms, err := w.resolveArms(options.Arms...)
	if err != nil {
		return s, err
	}
	s, err = champion.Start(options.Policy, arms, options.Weights)
	if err != nil || !options.Hold {
		return s, err
	}
	return s.SetWeights(liveWeights(s), true)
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

func liveWeights(s champion.State) (weights []float64) {
	for _, arm := range s.Arms {
		if arm.Live() {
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

// resolveArms pins each arm's model to a version, and an approval rate to a score.
func (r readTx) resolveArms(arms ...champion.Arm) ([]champion.Arm, error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	arms = slices.Clone(arms)
	for i := range arms {
		m, card, err := r.scorer(features, arms[i].Model)
		if err != nil {
			return nil, err
		}
		arms[i].Model = m.label()
		if arms[i].Cutoff, err = r.resolveCutoff(features, card, arms[i].Cutoff); err != nil {
			return nil, err
		}
	}
	return arms, nil
}

func (r readTx) resolveCutoff(features *schema, card *binding, c champion.Cutoff) (champion.Cutoff, error) {
	if c.ApprovalRate == 0 || c.MinScore != nil || c.MaxPBad != nil {
		return c, nil
	}
	if !(0 < c.ApprovalRate && c.ApprovalRate <= 1) {
		return c, fault.Invalid("an approval rate of %g is not a share; give one above 0 and up to 1", c.ApprovalRate)
	}
	type weighted struct{ score, weight float64 }
	var scores []weighted
	total := 0.0
	err := r.eachApplicant(features, latestApplicants, func(a *record.Applicant, values []scorecard.Value) error {
		// Applicants who lack an outside model's probability would drag the cut-off down to its lowest score.
		if picked := card.pick(values); card.CanScore(picked) {
			scores, total = append(scores, weighted{card.Score(picked), a.Weight}), total+a.Weight
		}
		return nil
	})
	if err != nil {
		return c, err
	}
	if len(scores) == 0 {
		return c, fault.Invalid("an approval rate needs applicants that the model can score; import some, or give the cut-off as a score")
	}
	slices.SortFunc(scores, func(a, b weighted) int { return cmp.Compare(b.score, a.score) })
	// Tied scores pass together, so take the score whose rate comes nearest.
	approved, wanted, miss := 0.0, c.ApprovalRate*total, 2*total
	for i, s := range scores {
		approved += s.weight
		if distance := max(approved-wanted, wanted-approved); distance < miss && (i+1 == len(scores) || scores[i+1].score != s.score) {
			c.MinScore, miss = &scores[i].score, distance
		}
	}
	return c, nil
}
