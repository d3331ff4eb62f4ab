package pages

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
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
}

func loadRollout(ctx context.Context, p *registry.Portfolio, name string, date time.Time) (*rolloutView, error) {
	// Arms are only ever added, so a status read second has every arm of the history.
	history, err := p.Rollout(name).History(ctx)
	if err != nil {
		return nil, err
	}
	r := &rolloutView{history: history}
	for _, state := range slices.Backward(history) {
		if state.Kind == "rollout.review" || state.Kind == "rollout.weights" && state.Evidence != nil {
			r.Reviews = append(r.Reviews, state)
		} else {
			r.Decisions = append(r.Decisions, state)
		}
	}
	r.Status, err = p.Rollout(name).Status(ctx, date)
	return r, err
}

func rolloutPage(v *visit) (*page, error) {
	const mostReviews = 100
	r, err := loadRollout(v.Context(), v.portfolio, v.PathValue("rollout"), time.Time{})
	if err != nil {
		return nil, err
	}
	if len(r.Reviews) > mostReviews {
		r.Reviews, r.EarlierReviews = r.Reviews[:mostReviews], len(r.Reviews)-mostReviews
	}
	return &page{template: "rollout", Section: "rollouts", Title: "Rollout " + r.Name, Body: r}, nil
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
	case r.State == champion.Stopped:
		return banner{"", "Stopped, with " + r.Champion + " as champion"}
	case breaching != nil:
		return banner{"bad", "A guardrail is broken by " + strings.Join(breaching, " and ")}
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
