package pages

import (
	"context"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

func rolloutsPage(v *visit) (*page, error) {
	rollouts, err := v.portfolio.Rollouts(v.Context())
	slices.Reverse(rollouts)
	return &page{template: "rollouts", Section: "rollouts", Title: "Rollouts", Body: rollouts}, err
}

type rolloutView struct {
	*registry.Status
	history []registry.RolloutState
	// Decisions and Reviews divide the history, newest first, into the changes of
	// arms, roles and settings, and the routine reviews of the weights.
	Decisions, Reviews []registry.RolloutState
	// EarlierReviews counts those left out of Reviews.
	EarlierReviews int
	// AsOf is the day that the page was asked for, or empty for today.
	AsOf string
	// Drops has the latest arms that a person dropped. Only the rollout's own page loads them.
	Drops []droppedArm
}

// loadRollout returns a rollout as it was known at the end of a day, or today for the zero date.
func loadRollout(ctx context.Context, p *registry.Portfolio, name string, date time.Time) (*rolloutView, error) {
	return loadRolloutWith(ctx, p, name, registry.StatusOptions{Date: date, Monitor: true})
}

func loadRolloutWith(ctx context.Context, p *registry.Portfolio, name string, options registry.StatusOptions) (*rolloutView, error) {
	// Arms are only ever added, so a status read second has every arm of the history.
	history, err := p.Rollout(name).History(ctx)
	if err != nil {
		return nil, err
	}
	r := newRolloutView(history, options.Date)
	r.Status, err = p.Rollout(name).StatusWith(ctx, options)
	return r, err
}

// newRolloutView returns a view that lacks only its status. Unless the date is zero, the history ends with that day.
func newRolloutView(history []registry.RolloutState, date time.Time) *rolloutView {
	if !date.IsZero() {
		end := date.UTC().Truncate(24*time.Hour).AddDate(0, 0, 1)
		history = append(history[:1], slices.DeleteFunc(history[1:], func(s registry.RolloutState) bool { return !s.At.Before(end) })...)
	}
	r := &rolloutView{history: history}
	for _, state := range slices.Backward(history) {
		if state.Kind == "rollout.review" || state.Kind == "rollout.weights" && state.Evidence != nil {
			r.Reviews = append(r.Reviews, state)
		} else {
			r.Decisions = append(r.Decisions, state)
		}
	}
	return r
}

func rolloutPage(v *visit) (*page, error) {
	const mostReviews = 100
	options, err := statusOptions(v.URL.Query())
	if err != nil {
		return nil, err
	}
	r, err := loadRolloutWith(v.Context(), v.portfolio, v.PathValue("rollout"), options)
	if err != nil {
		return nil, err
	}
	r.AsOf = v.URL.Query().Get("as_of")
	if r.Drops, err = loadDrops(v.Context(), v.portfolio.Rollout(r.Name), r); err != nil {
		return nil, err
	}
	if len(r.Reviews) > mostReviews {
		r.Reviews, r.EarlierReviews = r.Reviews[:mostReviews], len(r.Reviews)-mostReviews
	}
	return &page{template: "rollout", Section: "rollouts", Title: "Rollout " + r.Name, Body: r}, nil
}

// statusOptions reads the page's form, in which a blank field keeps its default.
func statusOptions(query url.Values) (registry.StatusOptions, error) {
	options := registry.StatusOptions{Monitor: true}
	if text := query.Get("as_of"); text != "" {
		var err error
		if options.Date, err = time.Parse(time.DateOnly, text); err != nil {
			return options, fault.Invalid("the date is %.20q; write one such as 2025-03-31", text)
		}
	}
	for name, into := range map[string]*float64{"gain": &options.Gain, "loss": &options.Loss} {
		text := strings.TrimSpace(query.Get(name))
		if text == "" {
			continue
		}
		var err error
		if *into, err = strconv.ParseFloat(text, 64); err != nil || !(*into > 0) {
			return options, fault.Invalid("the %s is %.20q; give a number above 0", name, text)
		}
	}
	return options, nil
}

// A banner is the conclusion that a page shows above its figures. Tone is a class of the style sheet.
type banner struct{ Tone, Headline string }

func (r *rolloutView) Banner() banner {
	var promotable, doubted, breaching []string
	rivals, measured := 0, 0
	for _, arm := range r.Arms {
		switch {
		case arm.Doubt != "":
			doubted = append(doubted, arm.Name)
		case arm.Promotable:
			promotable = append(promotable, arm.Name)
		}
		if arm.Breach != "" && (arm.Role == champion.Champion || arm.Role == champion.Challenger) {
			breaching = append(breaching, arm.Name)
		}
		if arm.Role == champion.Challenger || arm.Role == champion.Shadow {
			rivals++
			if arm.Lift != nil {
				measured++
			}
		}
	}
	switch {
	case !r.TrafficOK:
		return banner{"bad", "The traffic does not match the weights, so the evidence is in doubt"}
	case r.ReplacedBy != "":
		return banner{"", "Replaced by " + r.ReplacedBy}
	case r.State == champion.Stopped:
		return banner{"", "Stopped, with " + r.Champion + " as champion"}
	case breaching != nil:
		return banner{"bad", "A guardrail is broken by " + strings.Join(breaching, " and ")}
	case len(r.Breaches) > 0 && r.NextStepKind == champion.StepRepair:
		return banner{"bad", "Monitoring finds a breach"}
	case r.State == champion.Paused:
		return banner{"watch", "Paused, with all traffic on " + r.Champion}
	case promotable != nil:
		return banner{"good", "The evidence allows promoting " + strings.Join(promotable, " or ")}
	case doubted != nil:
		return banner{"watch", "Matured loans favour " + strings.Join(doubted, " and ") + ", but a promotion is in doubt"}
	case rivals == 0:
		return banner{"", r.Champion + " decides every application"}
	case measured == 0:
		return banner{"", "It is too early to judge the challengers"}
	}
	return banner{"accent", r.Champion + " stays champion: no challenger has earned promotion"}
}

// Tone is the class of the banner that holds the next step.
func (r *rolloutView) Tone() string {
	switch r.NextStepKind {
	case champion.StepRepair:
		return "bad"
	case champion.StepDecide, champion.StepSignOff:
		return "watch"
	case champion.StepPromote:
		return "good"
	case champion.StepWait:
		return "accent"
	case champion.StepNone:
	}
	return ""
}

// Notes are the sentences of the summary that do not lead the page.
func (r *rolloutView) Notes() []string {
	return slices.DeleteFunc(slices.Clone(r.Summary), func(sentence string) bool { return sentence == r.Lead })
}

// Economics is the gain and loss at which the page's figures are weighed.
func (r *rolloutView) Economics() champion.Policy {
	policy := r.Policy
	if r.WeighedAt != nil {
		policy.Gain, policy.Loss = r.WeighedAt.Gain, r.WeighedAt.Loss
	}
	return policy
}

// Sum formats a sum of money, with decimals only if it is small.
func (*rolloutView) Sum(x float64) string {
	if math.Abs(x) >= 100 {
		return chart.Decimals(x, 0)
	}
	return chart.Decimals(x, 2)
}

// IsAhead reports whether a date has yet to come, as one in a rehearsal may.
func (*rolloutView) IsAhead(date time.Time) bool { return date.After(time.Now()) }

func (r *rolloutView) Started() registry.Stamp { return r.history[0].Stamp }

func (r *rolloutView) ChampionArm() registry.ArmStatus {
	return r.Arms[slices.IndexFunc(r.Arms, func(a registry.ArmStatus) bool { return a.Role == champion.Champion })]
}

func (r *rolloutView) MaturedMonths() (n int) {
	for _, month := range r.Months {
		if month.Maturity == champion.Matured {
			n++
		}
	}
	return n
}

// HasLift reports whether any arm has been compared with the champion on matured loans.
func (r *rolloutView) HasLift() bool {
	return slices.ContainsFunc(r.Arms, func(a registry.ArmStatus) bool { return a.Lift != nil })
}

func (r *rolloutView) HasSwaps() bool {
	return slices.ContainsFunc(r.Arms, func(a registry.ArmStatus) bool { return a.SwapIn.Applications+a.SwapOut.Applications > 0 })
}

func (r *rolloutView) WeightsChart() chart.Chart { return plots.Weights(r.Status, r.history) }
func (r *rolloutView) LiftChart() chart.Chart    { return plots.Lift(r.Status, r.history) }

// SharedCutoff is the cut-off of every arm, or empty if they differ.
func (r *rolloutView) SharedCutoff() string {
	if slices.ContainsFunc(r.Arms, func(a registry.ArmStatus) bool { return a.Cutoff != r.Arms[0].Cutoff }) {
		return ""
	}
	return r.Arms[0].Cutoff
}
