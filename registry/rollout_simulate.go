package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// SimulateOptions plans a simulation.
type SimulateOptions struct {
	// Plan begins as [champion.DefaultPlan]. In a [champion.DataWorld] its Arms are
	// as in [RolloutOptions], and its Rows are the portfolio's loans of Period.
	Plan   champion.Plan
	Period Period
	// AssumeHistory keeps Plan.HistoryBads in a DataWorld. Otherwise a run has only
	// as many dated bads as the portfolio has, like the real rollout.
	AssumeHistory bool
	// Progress, if set, is called after each run.
	Progress func(done, total int)
}

// Simulation is a simulated rollout, on record as a run.
type Simulation struct {
	Run int64 `json:"run"`
	champion.Simulation
	// Warnings say where the plan differs from what the portfolio has. They are not stored.
	Warnings []string `json:"warnings,omitempty"`
}

// Simulate runs a planned rollout many times with the code of production, beside simpler rules, and
// stores the result as a run.
func (p *Portfolio) Simulate(ctx context.Context, by By, options SimulateOptions) (*Simulation, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	plan := options.Plan
	run := newRun{kind: runSimulation, name: string(plan.World), seed: plan.Seed}
	var warnings []string
	if plan.World == champion.DataWorld {
		run.sample = Sample{Period: options.Period, AsOf: by.At}
		if run.dataDigest, err = p.addLoansToPlan(ctx, &plan, &run.sample); err != nil {
			return nil, err
		}
		if warnings, err = p.limitEvidence(ctx, &plan, by.At, options.AssumeHistory); err != nil {
			return nil, err
		}
		flattered, err := p.warnOfSeenLoans(ctx, plan.Arms, run.sample)
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, flattered...)
	}
	simulated, err := champion.Simulate(ctx, plan, options.Progress)
	if err != nil {
		return nil, err
	}
	result := &Simulation{Simulation: simulated, Warnings: warnings}
	err = p.create(ctx, by, func(w writeTx) error {
		seq, err := appendRun(w, run, simulated.Plan, simulated)
		if err != nil {
			return err
		}
		for _, rule := range simulated.Rules {
			w.tx.AppendRunMetric(record.RunMetric{Run: seq, Series: string(rule.Rule), Metric: "promoted", Value: rule.Promoted})
			for month, regret := range rule.RegretByMonth {
				w.tx.AppendRunMetric(record.RunMetric{Run: seq, Series: string(rule.Rule), X: new(float64(month + 1)), Metric: "regret",
					Value: regret})
			}
		}
		result.Run = record.Number(seq)
		return w.record(record.KindSimulate, run.name, fmt.Sprintf("run %d simulated %s of %s in the %s world",
			result.Run, plural.Of(plan.Runs, "rollout"), plural.Of(plan.Months, "month"), plan.World))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// addLoansToPlan gives a plan the portfolio's loans, scored by its arms, and returns their digest.
func (p *Portfolio) addLoansToPlan(ctx context.Context, plan *champion.Plan, sample *Sample) (string, error) {
	var models []*loadedModel
	err := p.read(ctx, func(r readTx) (err error) {
		if plan.Arms, err = r.resolveArms(plan.Arms...); err != nil {
			return err
		}
		models = make([]*loadedModel, len(plan.Arms))
		for i, arm := range plan.Arms {
			if models[i], err = r.model(arm.Model); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	data, err := p.nonEmptyDataset(ctx, sample)
	if err != nil {
		return "", err
	}
	rows := mapSlice(models, func(m *loadedModel) func(int) []scorecard.Value { return m.rowsOf(data) })
	amounts := columnOf(data, plan.Policy.Amount)
	// A loan that lacks an outside model's probability says nothing of that model.
	scorable := func(i int) bool {
		for arm, m := range models {
			if m.external != nil && !m.card.CanScore(rows[arm](i)) {
				return false
			}
		}
		return true
	}
	plan.Rows = nil
	for i, label := range data.Labels {
		if label == fitting.Unknown || !scorable(i) {
			continue
		}
		amount, given := 0.0, false
		if amounts != nil {
			amount, given = amounts.Value(i).Float()
		}
		if !given && plan.Policy.Amount != "" {
			return "", fault.Invalid("%s %q is not a number for every loan; name a numeric feature without missing values",
				amountField, plan.Policy.Amount)
		}
		row := champion.Row{Bad: label == fitting.Bad, Weight: 1, Amount: amount}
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

// limitEvidence gives a plan on the portfolio's loans the dated bads and the prior
// that the real rollout would start with. It returns warnings.
func (p *Portfolio) limitEvidence(ctx context.Context, plan *champion.Plan, date time.Time,
	assumeHistory bool) (warnings []string, err error) {
	if err := plan.Policy.Validate(); err != nil {
		return nil, err
	}
	plan.BadAges, err = view(ctx, p, func(r readTx) ([]float64, error) { return r.importedBadAges(plan.Policy.Window) })
	if err != nil {
		return nil, err
	}
	if !assumeHistory {
		plan.HistoryBads = int(min(floats.Sum(plan.BadAges), 1_000_000))
	}
	learnt, err := p.learnPrior(ctx, date, func(readTx) (champion.State, error) { return champion.Start(plan.Policy, plan.Arms, nil) })
	if err != nil {
		return nil, err
	}
	plan.Prior = learnt.prior

	if plan.HistoryBads < champion.MinTimingBads {
		warnings = append(warnings, fmt.Sprintf("The history dates %s, and early evidence needs %d, "+
			"so the weights wait for matured loans. "+
			"Import it with --date and --outcome-date, or see what that would gain with --history-bads 500.",
			plural.Of(plan.HistoryBads, "bad loan"), champion.MinTimingBads))
	}
	if plan.Prior != nil && plan.Prior.Monthly > 0 && float64(plan.Applications) > 1.25*plan.Prior.Monthly {
		warnings = append(warnings, fmt.Sprintf("The plan has %d applications a month, and the portfolio has had about %.0f. "+
			"Set them with --applications.",
			plan.Applications, plan.Prior.Monthly))
	}
	return warnings, nil
}

// warnOfSeenLoans warns if any arm has learnt from the loans of a sample.
func (p *Portfolio) warnOfSeenLoans(ctx context.Context, arms []champion.Arm, sample Sample) ([]string, error) {
	_, places, err := p.datasetWithPlaces(ctx, &sample)
	if err != nil {
		return nil, err
	}
	var models []string
	for _, arm := range arms {
		model, err := view(ctx, p, func(r readTx) (*loadedModel, error) { return r.model(arm.Model) })
		if err != nil {
			return nil, err
		}
		learnt, err := p.learntRows(ctx, []*loadedModel{model}, places)
		if err != nil {
			return nil, err
		}
		if slices.Contains(slices.Concat(learnt[0]...), true) && !slices.Contains(models, arm.Model) {
			models = append(models, arm.Model)
		}
	}
	if models == nil {
		return nil, nil
	}
	return []string{fmt.Sprintf("%s learnt from some of these loans, which flatters a card. "+
		"Choose later loans with --from if there are any.",
		strings.Join(models, " and "))}, nil
}

// Simulation returns a stored simulation by its run's number.
func (p *Portfolio) Simulation(ctx context.Context, number int64) (*Simulation, error) {
	result := &Simulation{Run: number}
	if err := runResult(ctx, p, number, runSimulation, &result.Simulation); err != nil {
		return nil, err
	}
	return result, nil
}
