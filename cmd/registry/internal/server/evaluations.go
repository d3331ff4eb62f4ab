package server

import (
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

type evaluateRequest struct {
	Models []string `json:"models" doc:"The versions to measure. Each after the first is compared with the first."`
	Dates
	Where   string  `json:"where,omitempty" doc:"Only the applications that meet a condition. The default is that of the versions' samples, and all takes everyone." example:"income<1500 & housing=rent"`
	HeldOut bool    `json:"held_out,omitempty" doc:"Only the applications that none of the versions learnt from."`
	By      string  `json:"by,omitempty" doc:"A feature, or month, quarter or year. Each of its segments is measured too."`
	Gain    float64 `json:"gain,omitempty" doc:"The profit on a good loan. The default is 1."`
	Loss    float64 `json:"loss,omitempty" doc:"The loss on a bad loan. The default is 5."`
	Amount  string  `json:"amount,omitempty" doc:"The feature by which gain and loss are multiplied."`
	Occasion
}

type recalibrateRequest struct {
	Dates
	Where   string   `json:"where,omitempty" doc:"Only the loans that meet a condition. The default is that of the card's sample, and all takes everyone."`
	BadRate *float64 `json:"bad_rate,omitempty" doc:"The rate expected of the period's financed loans, young ones included. The default is the rate observed."`
	Occasion
}

func (s *Server) evaluationRoutes() {
	handleJSON(s, route{id: "evaluate-models", tag: "runs", pattern: "POST " + inPortfolio + "/evaluations", role: registry.Modeller,
		slow: true, creates: true,
		summary: "Measure versions on the same loans, and store the result"},
		func(c *call, r *evaluateRequest) (*registry.Evaluation, error) {
			return c.portfolio.Evaluate(c.ctx, c.by(r.Occasion), r.Models,
				registry.EvaluateOptions{Period: r.period(), Where: r.Where, HeldOut: r.HeldOut, By: r.By, Gain: r.Gain, Loss: r.Loss,
					Amount: r.Amount})
		})
	handle(s, route{id: "show-evaluation", tag: "runs", pattern: "GET " + inPortfolio + "/evaluations/{run}",
		summary: "Show an evaluation's results"},
		runResult((*registry.Portfolio).Evaluation))
	handleJSON(s, route{id: "recalibrate-model", tag: "models", pattern: "POST " + ofModel + "/recalibrate", role: registry.Modeller,
		slow: true, creates: true,
		summary: "Register a version whose p_bad matches recent loans, or a stated bad rate"},
		func(c *call, r *recalibrateRequest) (*registry.RecalibratedVersion, error) {
			if r.BadRate != nil && *r.BadRate == 0 {
				return nil, fault.Invalid("`bad_rate` must be above 0; leave it out to use the loans' outcomes")
			}
			return c.portfolio.Recalibrate(c.ctx, c.by(r.Occasion), c.model(),
				registry.RecalibrateOptions{Period: r.period(), Where: r.Where, BadRate: valueOr(r.BadRate, 0)})
		})
}
