package server

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

type armRequest struct {
	Model  string          `json:"model" example:"pd@3"`
	Cutoff champion.Cutoff `json:"cutoff,omitzero" doc:"One of its three fields. The default is the break-even of gain and loss."`
	Cap    float64         `json:"cap,omitempty" doc:"Its greatest weight."`
}

func (a armRequest) arm(role champion.Role) champion.Arm {
	return champion.Arm{Model: a.Model, Role: role, Cutoff: a.Cutoff, Cap: a.Cap}
}

// startRequest takes no seed, since whoever knows one can foresee every draw.
type startRequest struct {
	Name        string       `json:"name" example:"spring"`
	Champion    armRequest   `json:"champion,omitzero" doc:"It is needed unless the rollout replaces another. Without it, challengers and shadows are added to that one's arms."`
	Replaces    string       `json:"replaces,omitempty" doc:"A rollout to stop and take over from. Its arms, weights and settings are the defaults, and what is sent to it is decided by the new one."`
	Challengers []armRequest `json:"challengers,omitempty"`
	Shadows     []armRequest `json:"shadows,omitempty" doc:"They are scored, and get no traffic."`
	Policy      policyEdit   `json:"policy,omitzero" doc:"It needs gain and loss, unless the rollout replaces another. The other settings have defaults."`
	Weights     []float64    `json:"weights,omitempty" doc:"The champion's, then each challenger's. An empty list is even. The default gives the champion 0.7."`
	Hold        bool         `json:"hold,omitempty" doc:"Keep the weights where they start."`
	Occasion
}

type addRequest struct {
	Model  string          `json:"model" example:"pd@4"`
	Role   champion.Role   `json:"role,omitempty" enum:"challenger,shadow"`
	Cutoff champion.Cutoff `json:"cutoff,omitzero"`
	Weight float64         `json:"weight,omitempty" doc:"Its starting weight, taken from the others. The default is 0.1."`
	Cap    float64         `json:"cap,omitempty"`
	Occasion
}

type armChangeRequest struct {
	Model string `json:"model" example:"pd@2" doc:"The arm's model, or its number, as #2."`
	Occasion
}

type armWeightRequest struct {
	Model  string   `json:"model" example:"pd@2" doc:"The arm's model, or its number, as #2."`
	Weight *float64 `json:"weight" nullable:"false"`
	Occasion
}

type promoteRequest struct {
	Model string `json:"model,omitempty" doc:"The default is the best promotable challenger."`
	Force bool   `json:"force,omitempty" doc:"Promote without the evidence. It needs a reason."`
	Occasion
}

type weightsRequest struct {
	Weights []float64 `json:"weights" nullable:"false" doc:"One for each live arm, in order. An empty list is even."`
	Hold    bool      `json:"hold,omitempty" doc:"Keep them so. Without it, every held arm is released."`
	Occasion
}

type policyRequest struct {
	Policy policyEdit `json:"policy" doc:"The settings to change. Gain, loss, window and amount are fixed."`
	Occasion
}

// AsOf is the day of a reading. See [Occasion] for why it is exported.
type AsOf struct {
	Day date `query:"as_of" doc:"The day that decides what has matured. For a past day, the answer is what was known at its end. The default is today."`
}

type statusQuery struct {
	AsOf
	Gain number `query:"gain" doc:"Weigh the same loans at this profit on a good one. The default is the rollout's."`
	Loss number `query:"loss" doc:"Weigh the same loans at this loss on a bad one. The default is the rollout's."`
}

type monitorQuery struct {
	AsOf
	Dates
	MaxPSI      number `query:"max_psi" doc:"The limit on the stability index. The default is 0.25."`
	MaxGiniDrop number `query:"max_gini_drop" doc:"The limit on the fall in Gini. The default is 0.10."`
	MaxBadRatio number `query:"max_bad_ratio" doc:"The limit on the observed bad rate over the predicted one. The default is 1.25."`
}

type estimateQuery struct {
	Cutoff
	AsOf
}

type state = registry.RolloutState

func (s *Server) rolloutRoutes() {
	const tag = "rollouts"
	handle(s, route{id: "list-rollouts", tag: tag, pattern: "GET " + inPortfolio + "/rollouts", summary: "List the rollouts, by name"},
		func(c *call, paging *Paging) (page[state], error) {
			rollouts, err := c.portfolio.Rollouts(c.ctx)
			if err != nil {
				return page[state]{}, err
			}
			slices.SortFunc(rollouts, func(a, b state) int { return strings.Compare(a.Name, b.Name) })
			return pageOf(rollouts, *paging, func(i int) string { return rollouts[i].Name })
		})
	handle(s, route{id: "rollout-status", tag: tag, pattern: "GET " + ofRollout,
		summary: "Say what to do next, what a rollout has earned, and who leads"},
		rolloutStatus)
	handle(s, route{id: "rollout-history", tag: tag, pattern: "GET " + ofRollout + "/history",
		summary: "List a rollout's changes with their evidence, oldest first"},
		func(c *call, paging *Paging) (page[state], error) {
			history, err := c.rollout().History(c.ctx)
			if err != nil {
				return page[state]{}, err
			}
			return pageOf(history, *paging, func(i int) string { return strconv.FormatInt(history[i].Event, 10) })
		})
	handle(s, route{id: "monitor-rollout", tag: tag, pattern: "GET " + ofRollout + "/monitoring", slow: true,
		summary: "Check stability, calibration and discrimination", about: "A breach is an answer with `ok` false, not an error."},
		func(c *call, q *monitorQuery) (*registry.Monitoring, error) {
			return c.rollout().Monitor(c.ctx, registry.MonitorOptions{Date: q.Day.lastDay(), Period: q.period(),
				MaxPSI: valueOr(q.MaxPSI.value, 0), MaxGiniDrop: valueOr(q.MaxGiniDrop.value,
					0), MaxBadRatio: valueOr(q.MaxBadRatio.value, 0)})
		})
	handle(s, route{id: "estimate-model", tag: tag, pattern: "GET " + ofRollout + "/estimates/{model}", slow: true,
		summary: "Judge a version that was no arm on the rollout's matured applications"},
		func(c *call, q *estimateQuery) (*registry.Estimate, error) {
			return c.rollout().Estimate(c.ctx, champion.Arm{Model: c.model(), Cutoff: q.rule()}, q.Day.lastDay())
		})
	handleJSON(s, route{id: "start-rollout", tag: tag, pattern: "POST " + inPortfolio + "/rollouts",
		role: registry.Approver, creates: true, mayWait: true, slow: true,
		summary: "Begin routing applications between a champion and challengers"}, startRollout)
	s.controlRoutes()
}

func rolloutStatus(c *call, q *statusQuery) (*registry.Status, error) {
	if valueOr(q.Gain.value, 1) <= 0 || valueOr(q.Loss.value, 1) <= 0 {
		return nil, fault.Invalid("`gain` and `loss` must be above 0")
	}
	options := registry.StatusOptions{Date: q.Day.lastDay(), Gain: valueOr(q.Gain.value, 0), Loss: valueOr(q.Loss.value, 0), Monitor: true}
	return c.rollout().StatusWith(c.ctx, options)
}

func startRollout(c *call, r *startRequest) (state, error) {
	options := registry.RolloutOptions{Replaces: r.Replaces, Edit: r.Policy.apply, Weights: r.Weights, Hold: r.Hold}
	if r.Replaces == "" {
		options.Policy = champion.DefaultPolicy(0, 0)
	}
	if r.Replaces == "" || r.Champion != (armRequest{}) {
		options.Arms = append(options.Arms, r.Champion.arm(champion.Champion))
	}
	for _, a := range r.Challengers {
		options.Arms = append(options.Arms, a.arm(champion.Challenger))
	}
	for _, a := range r.Shadows {
		options.Arms = append(options.Arms, a.arm(champion.Shadow))
	}
	if slices.ContainsFunc(options.Arms, func(a champion.Arm) bool { return a.Model == "" }) {
		return state{}, errMissing("model")
	}
	return c.portfolio.Rollout(r.Name).Start(c.ctx, c.by(r.Occasion), options)
}

// control describes a change to a rollout, which has its command's name.
func control(name, summary string) route {
	return route{id: "rollout-" + name, tag: "rollouts", pattern: "POST " + ofRollout + "/" + name,
		role: registry.Approver, mayWait: true, summary: summary}
}

func (s *Server) controlRoutes() {
	handleJSON(s, control("pause", "Send every application to the champion"), wholeChange((*registry.Rollout).Pause))
	handleJSON(s, control("resume", "End a pause and restore the weights"), wholeChange((*registry.Rollout).Resume))
	handleJSON(s, control("stop", "End the rollout for good"), wholeChange((*registry.Rollout).Stop))
	handleJSON(s, control("rollback", "Undo the latest promotion"), wholeChange((*registry.Rollout).Rollback))
	handleJSON(s, control("drop", "End an arm's traffic and scoring"), armChange((*registry.Rollout).Drop))
	handleJSON(s, control("release", "Let the evidence move a held arm's weight again"), armChange((*registry.Rollout).Release))
	handleJSON(s, control("reinstate", "Give traffic back to an arm that a guardrail suspended"), armChange((*registry.Rollout).Reinstate))
	handleJSON(s, control("hold", "Fix an arm's weight until it is released"), weightChange((*registry.Rollout).Hold))
	handleJSON(s, control("cap", "Limit an arm's weight; 0 lifts the limit"), weightChange((*registry.Rollout).Cap))
	add := control("add", "Add a challenger or a shadow")
	add.slow = true // it scores the history, for the prior
	handleJSON(s, add, func(c *call, r *addRequest) (state, error) {
		if r.Model == "" {
			return state{}, errMissing("model")
		}
		return c.rollout().Add(c.ctx, c.by(r.Occasion),
			champion.Arm{Model: r.Model, Role: r.Role, Cutoff: r.Cutoff, Weight: r.Weight, Cap: r.Cap})
	})
	handleJSON(s, control("promote", "Make a challenger the champion"), func(c *call, r *promoteRequest) (state, error) {
		return c.rollout().Promote(c.ctx, c.by(r.Occasion), r.Model, r.Force)
	})
	handleJSON(s, control("weights", "Set the live arms' weights"), func(c *call, r *weightsRequest) (state, error) {
		if r.Weights == nil {
			return state{}, errMissing("weights")
		}
		return c.rollout().SetWeights(c.ctx, c.by(r.Occasion), r.Weights, r.Hold)
	})
	handleJSON(s, control("set", "Change the floor, control group, guardrails or other settings"),
		func(c *call, r *policyRequest) (state, error) {
			return c.rollout().SetPolicy(c.ctx, c.by(r.Occasion), r.Policy.apply)
		})
}

func wholeChange(change func(*registry.Rollout, context.Context, registry.By) (state, error)) func(*call, *Occasion) (state, error) {
	return func(c *call, o *Occasion) (state, error) { return change(c.rollout(), c.ctx, c.by(*o)) }
}

func armChange(change func(*registry.Rollout, context.Context, registry.By, string) (state, error)) func(*call,
	*armChangeRequest) (state, error) {
	return func(c *call, r *armChangeRequest) (state, error) {
		if r.Model == "" {
			return state{}, errMissing("model")
		}
		return change(c.rollout(), c.ctx, c.by(r.Occasion), r.Model)
	}
}

func weightChange(change func(*registry.Rollout, context.Context, registry.By, string, float64) (state, error)) func(*call,
	*armWeightRequest) (state, error) {
	return func(c *call, r *armWeightRequest) (state, error) {
		switch {
		case r.Model == "":
			return state{}, errMissing("model")
		case r.Weight == nil:
			return state{}, errMissing("weight")
		}
		return change(c.rollout(), c.ctx, c.by(r.Occasion), r.Model, *r.Weight)
	}
}
