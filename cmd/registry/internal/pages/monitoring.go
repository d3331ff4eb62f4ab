package pages

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

type monitoringView struct{ *registry.Monitoring }

// monitoringForm is the page of monitoring, whose Result is nil if the date that was typed will not do.
type monitoringForm struct {
	form
	Rollout string
	Result  *monitoringView
	Age     age
}

// monitoringPage shows what was known at the end of the day as_of, or else at present.
func monitoringPage(v *visit) (*page, error) {
	f := &monitoringForm{form: form{Values: v.URL.Query()}, Rollout: v.PathValue("rollout")}
	p := &page{template: "monitoring", Section: "rollouts", Title: "Monitoring of " + f.Rollout, Body: f}
	date, err := f.date("as_of")
	if err != nil {
		return f.answer(p, err)
	}
	rollout := v.portfolio.Rollout(f.Rollout)
	var found *registry.Monitoring
	found, f.Age, err = lastOrNew(v, func(ctx context.Context) (*registry.Monitoring, error) {
		return rollout.Monitor(ctx, registry.MonitorOptions{Date: date})
	})
	if errors.Is(err, registry.ErrNotFound) {
		return nil, err
	}
	if err == nil {
		f.Result = &monitoringView{found}
	}
	return f.answer(p, err)
}

// DayOf returns a drop's date as the form takes it.
func (monitoringView) DayOf(drop registry.DroppedArm) string {
	return drop.At.UTC().Format(time.DateOnly)
}

func (m monitoringView) Banner() banner {
	switch {
	case len(m.Breaches) == 1:
		return banner{"bad", "One check is in breach"}
	case len(m.Breaches) > 1:
		return banner{"bad", plural(len(m.Breaches), "check") + " in breach"}
	case len(m.Warnings) > 0:
		return banner{"watch", "No breach, and " + plural(len(m.Warnings), "thing") + " to watch"}
	case !slices.ContainsFunc(m.Arms, func(a registry.ArmHealth) bool { return a.Score.Level != monitor.NoData }):
		return banner{"", "There is nothing to check yet"}
	case !slices.ContainsFunc(m.Arms, func(a registry.ArmHealth) bool {
		return a.Calibration.Level != monitor.NoData || a.Young.Level != monitor.NoData
	}):
		return banner{"good", "The applicants are stable; the other checks wait for loans to mature"}
	}
	return banner{"good", "No check is in breach"}
}

// LeastStable returns the feature with the worst level, and then the highest index.
func (monitoringView) LeastStable(arm registry.ArmHealth) *monitor.FeatureStability {
	severity := map[monitor.Level]int{monitor.OK: 1, monitor.Watch: 2, monitor.Breach: 3}
	var worst *monitor.FeatureStability
	for _, f := range arm.Features {
		if f.Level != monitor.NoData && (worst == nil || severity[f.Level] > severity[worst.Level] || f.Level == worst.Level && f.PSI > worst.PSI) {
			worst = &f
		}
	}
	return worst
}

// Ages lists the columns of the vintage table: at most twelve, ending at the oldest.
func (m monitoringView) Ages() []int {
	const mostColumns = 12
	oldest := 0
	for _, v := range m.Vintages {
		oldest = max(oldest, len(v.BadRate)-1)
	}
	var ages []int
	for age := oldest; age > 0; age -= (oldest + mostColumns - 1) / mostColumns {
		ages = append(ages, age)
	}
	slices.Reverse(ages)
	return ages
}

// Band numbers score bands from 1, as the calibration chart does.
func (monitoringView) Band(position int) int { return position + 1 }

func (monitoringView) StabilityChart(arm registry.ArmHealth) chart.Chart { return plots.Stability(arm) }
func (monitoringView) CalibrationChart(arm registry.ArmHealth) chart.Chart {
	return plots.Calibration(arm)
}
func (m monitoringView) VintageChart() chart.Chart { return plots.Vintages(m.Vintages) }
func (m monitoringView) TrendChart() chart.Chart   { return plots.VintageTrend(m.Vintages) }
