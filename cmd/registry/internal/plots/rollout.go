package plots

import (
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/registry"
)

// timeAxis returns an axis that suits a span of time, and the place of a time on it.
func timeAxis(from, to time.Time) (chart.Axis, func(time.Time) float64) {
	const day = 24 * time.Hour
	if to.Sub(from) < 120*day {
		place := func(t time.Time) float64 { return float64(t.Unix()) / day.Seconds() }
		return chart.Axis{Format: chart.Day, Include: []float64{math.Floor(place(from)), math.Ceil(place(to))}}, place
	}
	return chart.Axis{Format: chart.Month}, func(t time.Time) float64 {
		month := champion.MonthOf(t)
		return float64(month) + t.Sub(month.Start()).Seconds()/(month+1).Start().Sub(month.Start()).Seconds()
	}
}

// inForce returns the states that took effect, which are those that
// [registry.Portfolio.At] finds. A state never took effect if one recorded after it
// has the same date or an earlier one.
func inForce(history []registry.RolloutState) []registry.RolloutState {
	var kept []registry.RolloutState
	for _, state := range history {
		for len(kept) > 0 && !kept[len(kept)-1].At.Before(state.At) {
			kept = kept[:len(kept)-1]
		}
		kept = append(kept, state)
	}
	return kept
}

// Weights draws each arm's share of traffic, from the rollout's start to its stop
// or to the end of the status's day.
func Weights(status *registry.Status, history []registry.RolloutState) chart.Areas {
	areas := chart.Areas{Title: "Share of applications sent to each arm", Y: chart.Axis{Label: "Weight", Format: chart.Percent}}
	states := inForce(history)
	if len(states) == 0 {
		return areas
	}
	end := states[len(states)-1].At
	if status.State != champion.Stopped || len(states) == 1 {
		end = slices.MaxFunc([]time.Time{end, status.Date}, time.Time.Compare).Truncate(24*time.Hour).AddDate(0, 0, 1)
	}
	axis, place := timeAxis(states[0].At, end)
	areas.X = axis
	for _, arm := range status.Arms {
		areas.Layers = append(areas.Layers, chart.Layer{Name: arm.Name})
	}
	for i, state := range states {
		until := end
		if i+1 < len(states) {
			until = states[i+1].At
		}
		areas.At = append(areas.At, place(state.At), place(until))
		for arm := range areas.Layers {
			weight := 0.0
			if arm < len(state.Arms) {
				weight = state.Arms[arm].Weight
			}
			areas.Layers[arm].Values = append(areas.Layers[arm].Values, weight, weight)
		}
		if i > 0 && state.Champion != states[i-1].Champion {
			areas.Markers = append(areas.Markers, newChampion(place(state.At), state.Champion))
		}
	}
	return areas
}

func newChampion(x float64, name string) chart.Marker {
	return chart.Marker{X: x, Label: name + " made champion"}
}

// Lift draws each arm's lift and its interval at every review, and on the status's
// day. Lift is measured against the champion of the day, so the lines break where
// the champion changed. It has no series until there is a lift to draw.
func Lift(status *registry.Status, history []registry.RolloutState) chart.Lines {
	lines := chart.Lines{
		Title: "Lift over the champion, with its interval", Y: chart.Axis{Label: "Profit per application"},
		References: []chart.Reference{{Y: 0}},
	}
	points := liftPoints(status, history)
	if len(points) == 0 {
		return lines
	}
	axis, place := timeAxis(points[0].date, points[len(points)-1].date)
	lines.X = axis
	for _, arm := range status.Arms {
		lines.Series = append(lines.Series, chart.Series{Name: arm.Name})
	}
	add := func(x float64, arms []champion.ArmEvidence) {
		for i := range lines.Series {
			s, lift := &lines.Series[i], champion.Interval{Estimate: math.NaN(), Low: math.NaN(), High: math.NaN()}
			if i < len(arms) && arms[i].Lift != nil && arms[i].Role != champion.Dropped {
				lift = *arms[i].Lift
			}
			s.X, s.Y, s.Low, s.High = append(s.X, x), append(s.Y, lift.Estimate), append(s.Low, lift.Low), append(s.High, lift.High)
		}
	}
	for i, point := range points {
		if i > 0 && point.champion != points[i-1].champion && point.champion < len(status.Arms) {
			x := place(slices.MaxFunc([]time.Time{points[i-1].date, point.championSince}, time.Time.Compare))
			add(x, nil)
			lines.Markers = append(lines.Markers, newChampion(min(x, place(point.date)), status.Arms[point.champion].Name))
		}
		add(place(point.date), point.arms)
	}
	return lines
}

// A liftPoint is the evidence on one day, measured against the champion of that day.
type liftPoint struct {
	date, championSince time.Time
	champion            int
	arms                []champion.ArmEvidence
}

// liftPoints keeps the last evidence of each day and champion, where it has a lift.
func liftPoints(status *registry.Status, history []registry.RolloutState) []liftPoint {
	var (
		points        []liftPoint
		championSince time.Time
	)
	add := func(date time.Time, arms []champion.ArmEvidence) {
		if !slices.ContainsFunc(arms, func(a champion.ArmEvidence) bool { return a.Lift != nil }) {
			return
		}
		point := liftPoint{date, championSince, slices.IndexFunc(arms, func(a champion.ArmEvidence) bool { return a.Role == champion.Champion }), arms}
		if last := len(points) - 1; last >= 0 && !date.After(points[last].date) {
			point.date = points[last].date
			if point.champion == points[last].champion {
				points = points[:last]
			}
		}
		points = append(points, point)
	}
	for i, state := range history {
		if state.Evidence != nil {
			add(state.Evidence.Date, state.Evidence.Arms)
		}
		if i > 0 && state.Champion != history[i-1].Champion {
			championSince = state.At
		}
	}
	var today []champion.ArmEvidence
	for _, arm := range status.Arms {
		today = append(today, arm.ArmEvidence)
	}
	add(status.Date, today)
	return points
}
