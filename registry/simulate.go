package registry

import (
	"cmp"
	"context"
	"fmt"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/scorecard"
)

// SimulateOptions plans a simulation.
type SimulateOptions struct {
	// Plan begins as [champion.DefaultPlan]. In a [champion.DataWorld] its Arms are
	// as in [RolloutOptions], and its Rows are the portfolio's loans of Period.
	Plan   champion.Plan
	Period Period
	// Progress, if set, is called after each run.
	Progress func(done, total int)
}

// Simulation is a simulated rollout, on record as a run.
type Simulation struct {
	Run int64 `json:"run"`
	champion.Simulation
}

// Simulate plays a planned rollout many times with the code of production, beside
// simpler rules, and stores the result as a run.
func (p *Portfolio) Simulate(ctx context.Context, by By, options SimulateOptions) (*Simulation, error) {
	by, err := by.settled()
	if err != nil {
		return nil, err
	}
	plan := options.Plan
	run := newRun{kind: runSimulation, name: string(plan.World), seed: plan.Seed}
	if plan.World == champion.DataWorld {
		run.sample = Sample{Period: options.Period, AsOf: by.At}
		if run.dataDigest, err = p.populate(ctx, &plan, &run.sample); err != nil {
			return nil, err
		}
	}
	played, err := champion.Simulate(ctx, plan, options.Progress)
	if err != nil {
		return nil, err
	}
	run.parameters, run.result = played.Plan, played
	result := &Simulation{Simulation: played}
	err = p.create(ctx, by, func(w writing) error {
		seq, err := w.appendRun(run)
		for _, rule := range played.Rules {
			w.tx.Append(store.RunMetrics, seq, string(rule.Rule), nil, "promoted", rule.Promoted)
			for month, regret := range rule.RegretByMonth {
				w.tx.Append(store.RunMetrics, seq, string(rule.Rule), float64(month+1), "regret", regret)
			}
		}
		result.Run = store.Ordinal(seq)
		return cmp.Or(err, w.record("simulate", run.name, fmt.Sprintf("run %d simulated %s of %s in the %s world",
			result.Run, plural.Of(plan.Runs, "rollout"), plural.Of(plan.Months, "month"), plan.World)))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// populate gives a plan the portfolio's loans, scored by its arms, and returns their digest.
func (p *Portfolio) populate(ctx context.Context, plan *champion.Plan, sample *Sample) (string, error) {
	var models []*loadedModel
	err := p.read(ctx, func(r reading) (err error) {
		plan.Arms, err = r.resolveArms(plan.Arms...)
		models = make([]*loadedModel, len(plan.Arms))
		for i := 0; i < len(models) && err == nil; i++ {
			models[i], err = r.model(plan.Arms[i].Model)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	data, err := p.learnable(ctx, sample)
	if err != nil {
		return "", err
	}
	rows := mapSlice(models, func(m *loadedModel) func(int) []scorecard.Value { return rowsFor(data, m.features) })
	amounts := rowsFor(data, []string{plan.Policy.Amount})
	plan.Rows = nil
	for i, label := range data.Labels {
		if label == fitting.Unknown {
			continue
		}
		row, given := champion.Row{Bad: label == fitting.Bad, Weight: 1}, false
		if row.Amount, given = amounts(i)[0].Float(); !given && plan.Policy.Amount != "" {
			return "", fault.Invalid("--amount %q is not a number for every loan; name a numeric feature without missing values", plan.Policy.Amount)
		}
		if data.Weights != nil {
			row.Weight = data.Weights[i]
		}
		for arm, m := range models {
			score := m.card.Score(rows[arm](i))
			row.Scores = append(row.Scores, champion.Score{Points: score, PBad: m.card.PBad(score)})
		}
		plan.Rows = append(plan.Rows, row)
	}
	return digestOf(data, false), nil
}

// Simulation returns a stored simulation by its run's number.
func (p *Portfolio) Simulation(ctx context.Context, number int64) (*Simulation, error) {
	result := &Simulation{Run: number}
	if err := p.result(ctx, number, runSimulation, &result.Simulation); err != nil {
		return nil, err
	}
	return result, nil
}
