package registry

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// A trial asks what some versions would decide of the portfolio's applicants. Unless it is told
// otherwise, it keeps to those for whom they were developed, and to the cut-offs at which they are live.
type trial struct {
	features *schema
	scope    *scope
	cards    []*triedCard
	// basis says what it chose, and warnings where that is not the versions' own.
	basis    string
	warnings []string
	// inScope counts the applicants that a scan has met in the scope, before any outside model's are left out.
	inScope atomic.Int64
}

// triedCard is a version at a cut-off.
type triedCard struct {
	label  string
	card   *binding
	cutoff champion.Cutoff
	// policy gives the break-even, at which a zero cut-off lies.
	policy champion.Policy
	// live is nil unless the version is an arm of a rollout that has not stopped.
	live *liveArm
	// unscored is nil unless it is an outside model. Then it counts the applicants who lack its probability.
	unscored *atomic.Int64
}

type liveArm struct {
	state *rolloutState
	champion.Arm
}

func (c *triedCard) describeCutoff() string { return describeCutoff(c.cutoff, c.policy) }

// decide scores an application with the goroutine's own clone of the card.
func (c *triedCard) decide(card *binding, application []scorecard.Value) (float64, Verdict) {
	values := card.pick(application)
	score := card.Score(values)
	if c.cutoff.Approves(champion.Score{Points: score, PBad: card.PBad(score)}, c.policy.BreakEven()) {
		return score, Approve
	}
	return score, Decline
}

// takes reports whether a batch's row is one of the trial's applicants, and then returns its values. It leaves
// out one who lacks an outside model's probability, since nobody knows what that model would say.
func (t *trial) takes(b *scanBatch, row int) ([]scorecard.Value, bool) {
	if !isScorable(&b.rows[row]) {
		return nil, false
	}
	values, taken := t.scope.takes(b, row)
	if !taken || !slices.ContainsFunc(t.cards, func(c *triedCard) bool { return c.unscored != nil }) {
		return values, taken
	}
	t.inScope.Add(1)
	for _, c := range t.cards {
		if probability := c.card.positions[0]; c.unscored != nil && !c.card.CanScore(values[probability:]) {
			c.unscored.Add(1)
			taken = false
		}
	}
	return values, taken
}

// warningsAfterScan puts those about outside models first, which may be why there is nothing to show.
func (t *trial) warningsAfterScan() []string {
	var warnings []string
	for _, c := range t.cards {
		switch {
		case c.unscored == nil || c.unscored.Load() == 0:
		case c.unscored.Load() == t.inScope.Load():
			warnings = append(warnings, c.label+" cannot be measured, since no applicant has its probability; "+
				"add that with `registry import --add-columns`")
		default:
			warnings = append(warnings, fmt.Sprintf("%s has no probability for %d of %d applicants, who are left out",
				c.label, c.unscored.Load(), t.inScope.Load()))
		}
	}
	return orEmpty(append(warnings, t.warnings...))
}

// newTrial takes a zero period, condition or cut-off to mean the versions' own.
func (r readTx) newTrial(period Period, where string, cutoff champion.Cutoff, models ...string) (t *trial, err error) {
	t = new(trial)
	if t.features, err = r.currentSchema(); err != nil {
		return nil, err
	}
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	var details []*ModelDetail
	for _, model := range models {
		m, card, err := r.scorer(t.features, model)
		if err != nil {
			return nil, err
		}
		detail, err := r.detail(m.label())
		if err != nil {
			return nil, err
		}
		details = append(details, detail)
		tried := &triedCard{label: m.label(), card: card, cutoff: cutoff, policy: champion.DefaultPolicy(1, 5)}
		tried.live = liveArmOf(rollouts, tried.label)
		if m.external != nil {
			tried.unscored = new(atomic.Int64)
		}
		t.cards = append(t.cards, tried)
	}
	period = choosePeriod(period, details...)
	where, t.warnings = chooseCondition(where, details...)
	if t.scope, err = t.features.scope(period, where); err != nil {
		return nil, err
	}
	t.basis = "This covers all the portfolio's applicants."
	if narrowed := describeScope(period, where); narrowed != "" {
		t.basis = "This covers the applicants" + narrowed + "."
	}
	if cutoff == (champion.Cutoff{}) {
		t.takeLiveCutoffs()
	}
	for _, c := range t.cards {
		if c.cutoff, err = r.resolveTrialCutoff(t, c); err != nil {
			return nil, err
		}
	}
	t.warnOfOtherCutoffs()
	return t, nil
}

// liveArmOf prefers an arm with traffic to a shadow, and then the newest rollout and the heaviest arm.
func liveArmOf(rollouts []*rolloutState, model string) (found *liveArm) {
	for _, s := range slices.Backward(rollouts) {
		for _, arm := range s.Arms {
			if s.Status == champion.Stopped || arm.Model != model || arm.Role == champion.Dropped {
				continue
			}
			if found == nil || arm.Live() && !found.Live() || found.state == s && arm.Weight > found.Weight {
				found = &liveArm{s, arm}
			}
		}
	}
	return found
}

// takeLiveCutoffs gives a version that is not live the rule of one that is, so that the two are comparable.
func (t *trial) takeLiveCutoffs() {
	first := slices.IndexFunc(t.cards, func(c *triedCard) bool { return c.live != nil })
	if first < 0 {
		t.basis += " With no live cut-off to go by, it takes the break-even of a gain of 1 against a loss of 5."
		return
	}
	model := t.cards[first]
	for _, c := range t.cards {
		if c.live != nil {
			c.cutoff = c.live.Cutoff
			c.policy = c.live.state.Policy
			t.basis += fmt.Sprintf(" %s has the cut-off at which it is in rollout %s.", c.label, c.live.state.name)
			continue
		}
		c.cutoff = model.cutoffFor(c.card.Card)
		c.policy = model.live.state.Policy
		t.basis += fmt.Sprintf(" %s is not live, so it has the same rule as %s.", c.label, model.label)
	}
}

// cutoffFor returns a live cut-off as it applies to another card, whose scores may be on another scale.
func (c *triedCard) cutoffFor(other *scorecard.Card) champion.Cutoff {
	own := c.live.Cutoff
	switch {
	case own.ApprovalRate != 0:
		return champion.Cutoff{ApprovalRate: own.ApprovalRate}
	case own.MinScore != nil && c.card.PBad(*own.MinScore) != other.PBad(*own.MinScore):
		return champion.Cutoff{MaxPBad: new(c.card.PBad(*own.MinScore))}
	}
	return own
}

// resolveTrialCutoff checks a cut-off, and pins an approval rate to a score.
func (r readTx) resolveTrialCutoff(t *trial, c *triedCard) (champion.Cutoff, error) {
	cutoff, err := r.resolveCutoffAmong(t.scope, t.features, c.card, c.cutoff)
	if err != nil {
		return cutoff, err
	}
	_, err = champion.Start(champion.DefaultPolicy(1, 5), []champion.Arm{{Model: c.label, Cutoff: cutoff}}, nil)
	return cutoff, err
}

func (t *trial) warnOfOtherCutoffs() {
	var live []string
	for _, c := range t.cards {
		if c.live == nil {
			continue
		}
		if own := describeCutoff(c.live.Cutoff, c.live.state.Policy); own != c.describeCutoff() {
			live = append(live, fmt.Sprintf("%s approves where %s in rollout %s", c.label, own, c.live.state.name))
		}
	}
	if live != nil {
		t.warnings = append(t.warnings, "this is not at the live cut-off: "+strings.Join(live, ", and "))
	}
}
