package plots

import (
	"fmt"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// early is a day near the start of 1970, whose place on an axis of days is its number.
func early(day int) time.Time { return time.Unix(0, 0).UTC().AddDate(0, 0, day) }

func TestWeightsAreThoseInForce(t *testing.T) {
	state := func(day int, leader string, weights ...float64) registry.RolloutState {
		s := registry.RolloutState{Champion: leader, Stamp: registry.Stamp{At: early(day)}}
		for _, weight := range weights {
			s.Arms = append(s.Arms, champion.Arm{Weight: weight})
		}
		return s
	}
	// The third state is back-dated to before the second, which so never applies.
	history := []registry.RolloutState{state(1, "a", 1), state(6, "a", 0.5, 0.5), state(4, "b", 0.25, 0.75)}
	areas := Weights(&registry.Status{Arms: []registry.ArmStatus{{Name: "a"}, {Name: "b"}}, Evidence: champion.Evidence{Date: early(8)}}, history)
	const want = "[1 4 4 9] [{a [1 1 0.25 0.25]} {b [0 0 0.75 0.75]}] [{4 b made champion}]"
	if got := fmt.Sprint(areas.At, areas.Layers, areas.Markers); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLiftBreaksWhereTheChampionChanges(t *testing.T) {
	leader := champion.ArmEvidence{Role: champion.Champion}
	rival := func(lift float64) champion.ArmEvidence {
		return champion.ArmEvidence{Role: champion.Challenger, Lift: &champion.Interval{Estimate: lift, Low: lift - 1, High: lift + 1}}
	}
	state := func(day int, name string, arms ...champion.ArmEvidence) registry.RolloutState {
		return registry.RolloutState{Champion: name, Stamp: registry.Stamp{At: early(day)}, Evidence: &champion.Evidence{Date: early(day), Arms: arms}}
	}
	// A promotion's evidence is that before it, and only a day's last evidence is drawn.
	history := []registry.RolloutState{state(1, "a", leader), state(2, "a", leader, rival(5)), state(2, "a", leader, rival(2)), state(3, "b", leader, rival(3))}
	lines := Lift(&registry.Status{Evidence: champion.Evidence{Date: early(7)},
		Arms: []registry.ArmStatus{{Name: "a", ArmEvidence: rival(-4)}, {Name: "b", ArmEvidence: leader}}}, history)
	a, b := lines.Series[0], lines.Series[1]
	const want = "[2 3 3 7] [NaN NaN NaN -4] [2 3 NaN NaN] [1 2 NaN NaN] [{3 b made champion}]"
	if got := fmt.Sprint(a.X, a.Y, b.Y, b.Low, lines.Markers); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
