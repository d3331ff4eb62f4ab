package champion

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/fault"
)

func models(n int) []Arm {
	arms := make([]Arm, n)
	for i := range arms {
		arms[i].Model = fmt.Sprintf("pd@%d", i+1)
	}
	return arms
}

func TestStartingWeights(t *testing.T) {
	policy := windowOf(12)
	wantWeights(t, must(Start(policy, models(1), nil)), 1)
	wantWeights(t, must(Start(policy, models(4), nil)), 0.7, 0.1, 0.1, 0.1)
	wantWeights(t, must(Start(policy, models(3), Even(3))), 0.3334, 0.3333, 0.3333)
	wantWeights(t, must(Start(policy, models(3), []float64{0.333, 0.333, 0.333})), 0.3334, 0.3333, 0.3333)
	wantWeights(t, must(Start(policy, models(3), []float64{0.98, 0, 0.02})), 0.98, 0, 0.02)
	for n := 2; n <= MaxArms; n++ {
		s := must(Start(policy, models(n), nil))
		near(t, "the champion's weight", s.Arms[0].Weight, 0.7, 0.003)
		if last := s.Arms[n-1].Weight; s.Floor() <= 0 || last < s.Floor() {
			t.Errorf("%d arms: floor %v, last weight %v", n, s.Floor(), last)
		}
	}
	policy.Floor = 0.2
	wantWeights(t, must(Start(policy, models(3), nil)), 0.6, 0.2, 0.2)
}

func TestRefusalsNameTheProblem(t *testing.T) {
	policy, high := windowOf(12), windowOf(12)
	high.Floor = 0.3
	s := must(Start(policy, models(3), nil))
	for _, test := range []struct {
		err, kind error
		want      string
	}{
		{second(Start(policy, nil, nil)), fault.ErrInvalid, "needs a champion"},
		{second(Start(policy, models(63), nil)), fault.ErrInvalid, "62 arms"},
		{second(Start(policy, models(2), []float64{70, 30})), fault.ErrInvalid, "pd@1 is 70"},
		{second(Start(policy, models(2), []float64{0.7, 0.2})), fault.ErrInvalid, "add up to 0.9"},
		{second(Start(policy, models(2), []float64{1})), fault.ErrInvalid, "pd@1, pd@2"},
		{second(Start(policy, cutoffs(0.1, 0.1), nil)), fault.ErrInvalid, "already an arm"},
		{second(Start(policy, cutoffs(1.5), nil)), fault.ErrInvalid, "p_bad is 1.5"},
		{second(Start(high, models(4), nil)), fault.ErrInvalid, "0.25 or less"},
		{second(Start(DefaultPolicy(1, math.NaN()), models(2), nil)), fault.ErrInvalid, "Policy.Loss is NaN"},
		{second(Start(windowOf(0), models(2), nil)), fault.ErrInvalid, "Policy.Window is 0"},
		{second(s.Drop(0)), fault.ErrConflict, "it is the champion"},
		{second(s.Drop(3)), fault.ErrNotFound, "position 3"},
		{second(s.Hold(1, 0.95)), fault.ErrInvalid, "within the floor"},
		{second(s.Release(1)), fault.ErrConflict, "not held"},
		{second(s.Reinstate(1)), fault.ErrConflict, "already a challenger"},
		{second(s.Resume()), fault.ErrConflict, "already running"},
		{second(s.Rollback()), fault.ErrConflict, "no promotion"},
		{second(s.SetPolicy(windowOf(6))), fault.ErrConflict, "fixed for the life"},
		{second(s.Promote(1, Evidence{}, false)), fault.ErrConflict, "review the rollout"},
		{second(s.Promote(1, must(Review(s, Inputs{Date: endOf(0)})).Evidence, false)), fault.ErrConflict, "pass force"},
		{second(must(s.Stop()).Resume()), fault.ErrConflict, "stopped"},
		{second(s.Find("pd")), fault.ErrInvalid, "several arms"},
		{second(s.Find("pd@9")), fault.ErrNotFound, "pd@1, pd@2, pd@3"},
		{second(Review(s, Inputs{})), fault.ErrInvalid, "business date"},
	} {
		if !errors.Is(test.err, test.kind) || !strings.Contains(test.err.Error(), test.want) {
			t.Errorf("got %v, want %v with %q", test.err, test.kind, test.want)
		}
	}
}

func TestLifeOfARollout(t *testing.T) {
	s := must(Start(windowOf(12), models(2), nil))
	s = must(s.Add(Arm{Model: "new@1"}))
	wantWeights(t, s, 0.6278, 0.2722, 0.1)
	s = must(must(s.Pause()).Drop(1))
	wantWeights(t, s, 1, 0, 0)
	s = must(s.Resume())
	wantWeights(t, s, 0.9, 0, 0.1)

	s = must(s.Add(Arm{Model: "pd@2", Role: Shadow}))
	if s.Scored() != 0b1101 || must(s.Find("pd@2")) != 3 || must(s.Find("#1")) != 1 || s.Name(3) != "pd@2#3" {
		t.Errorf("scored %b, name %s", s.Scored(), s.Name(3))
	}
	s = must(s.Add(Arm{Model: "pd@2", Weight: 0.45}))
	wantWeights(t, s, 0.475, 0, 0.075, 0, 0.45)

	s = must(s.Promote(2, Evidence{}, true))
	wantWeights(t, s, 0.05, 0, 0.9, 0, 0.05)
	s = must(must(s.Drop(0)).Rollback())
	wantWeights(t, s, 0.9, 0, 0.05, 0, 0.05)
	if s.Champion() != 0 || !s.Arms[2].Held || s.Former != nil {
		t.Errorf("after the rollback: %+v", s)
	}
}

func TestWindowEnd(t *testing.T) {
	for applied, want := range map[string]string{"2025-01-31": "2025-02-28", "2024-01-31": "2024-02-29", "2025-12-15": "2026-01-15"} {
		if got := windowOf(1).WindowEnd(must(time.Parse(time.DateOnly, applied))).Format(time.DateOnly); got != want {
			t.Errorf("%s: got %s, want %s", applied, got, want)
		}
	}
}

func TestAnyHistoryKeepsTheStateSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		share := rapid.Map(rapid.IntRange(0, 20), func(n int) float64 { return float64(n) / 20 })
		policy := windowOf(1)
		policy.Floor = rapid.SampledFrom([]float64{0, 0.05, 0.2}).Draw(t, "floor")
		policy.MaxStep, policy.AutoPromote = share.Draw(t, "step"), rapid.Bool().Draw(t, "auto")
		policy.MaxApprovalRate, policy.Control = 0.8, 0.05
		l, month := newLender(1, policy, cutoffs(0.33, 0.16, 0.02), nil), 0
		for range 25 {
			before := l.clone()
			arm, x := rapid.IntRange(0, len(l.Arms)-1).Draw(t, "arm"), share.Draw(t, "x")
			transitions := []func() (State, error){
				l.Pause, l.Resume, l.Rollback,
				func() (State, error) { return l.Add(cutoffs(x / 2)[0]) },
				func() (State, error) { return l.Add(Arm{Model: "shadow@1", Role: Shadow}) },
				func() (State, error) { return l.Drop(arm) },
				func() (State, error) { return l.Reinstate(arm) },
				func() (State, error) { return l.Hold(arm, x) },
				func() (State, error) { return l.Release(arm) },
				func() (State, error) { return l.Cap(arm, x) },
				func() (State, error) { return l.SetWeights(Even(l.live().size()), x > 0.5) },
				func() (State, error) { return l.Promote(arm, Evidence{}, true) },
			}
			if choice := rapid.IntRange(-4, len(transitions)-1).Draw(t, "choice"); choice < 0 {
				checkReview(t, before, l.run(month, 400))
				month++
			} else {
				next, err := transitions[choice]()
				if diff := cmp.Diff(before, l.State); diff != "" || err != nil && !fault.OfRequest(err) {
					t.Fatalf("error %v; the receiver changed by %s", err, diff)
				}
				if err == nil {
					l.State = next
				}
			}
			if err := l.Validate(); err != nil {
				t.Fatal(err)
			}
			roundTrip(t, l.State)
			for _, arm := range l.Arms {
				if l.Status == Running && toUnits(arm.Weight) > arm.ceiling() {
					t.Fatalf("above its cap: %+v", arm)
				}
			}
		}
	})
}

func checkReview(t *rapid.T, before State, r Result) {
	roundTrip(t, r)
	if len(r.Changes) > 0 && r.Changes[0].Kind != WeightsMoved {
		return
	}
	for i, old := range before.Arms {
		weight, reach := r.Next.Arms[i].Weight, before.Policy.MaxStep+1e-9
		if old.Held || len(r.Changes) == 0 {
			reach = 0
		}
		near(t, "the weight after a review", weight, old.Weight, reach)
		if weight < min(old.Weight, before.Floor()) {
			t.Errorf("arm %d fell through the floor to %v", i, weight)
		}
	}
}
