package fairness

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

func groupOf(name string, approved, applications int) Group {
	g := Group{Name: name}
	for i := range applications {
		g.Add(i < approved, 1, nil)
	}
	return g
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-7*max(1, math.Abs(want))) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func TestIntervalsMatchStatsmodels(t *testing.T) {
	text, err := os.ReadFile("testdata/intervals.csv")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Fields(string(text))[1:] {
		var a, n, b, m int
		var want [4]float64
		if _, err := fmt.Sscan(strings.ReplaceAll(line, ",", " "), &a, &n, &b, &m, &want[0], &want[1], &want[2], &want[3]); err != nil {
			t.Fatal(err)
		}
		group, reference := groupOf("a", a, n), groupOf("b", b, m)
		c := group.compare(&reference, nil)
		for i, got := range []float64{c.RateLow, c.RateHigh, *c.Low, *c.High} {
			wantNear(t, fmt.Sprint(line, ": bound ", i), got, want[i])
		}
	}
}

func TestGroupsWithNoApprovalOrNoDecline(t *testing.T) {
	// Against a reference that is all approved, the ratio's interval is the rate's own.
	c := Compare([]Group{groupOf("none", 0, 20), groupOf("all", 1_000_000, 1_000_000), groupOf("few, all", 10, 10)}, nil)
	wantNear(t, "the low end with no approval", *c[0].Low, 0)
	wantNear(t, "the high end with no approval", *c[0].High, z*z/(20+z*z))
	wantNear(t, "the low end with no decline", *c[2].Low, 10/(10+z*z))
	wantNear(t, "the high end with no decline", *c[2].High, (1e6+z*z)/1e6)
	for _, c := range Compare([]Group{groupOf("a", 0, 50), groupOf("b", 0, 60), {Name: "empty"}}, nil) {
		if c.Ratio != nil || c.Group == "empty" {
			t.Errorf("with nobody approved: %+v", c)
		}
	}
}

func TestTheReferenceIsTheMostApprovedGroupOfSomeSize(t *testing.T) {
	missing := groupOf("missing", 99, 100)
	missing.Unnamed = true
	for want, groups := range map[string][]Group{
		"second":  {groupOf("first", 500, 1000), groupOf("second", 60, 100), groupOf("tiny", 29, 29), missing},
		"common":  {groupOf("rare", 40, 40), groupOf("common", 2000, 4000)},
		"largest": {groupOf("small", 5, 5), groupOf("largest", 3, 9)},
	} {
		for _, c := range Compare(groups, nil) {
			if c.Reference != (c.Group == want) {
				t.Errorf("want %s as the reference, and got %+v", want, c)
			}
		}
	}
}

func TestGapsSplitTheDifferenceInMeanScore(t *testing.T) {
	young, old := Group{Name: "young"}, Group{Name: "old"}
	young.Add(false, 3, []float64{10, 5, 7})
	young.Add(true, 1, []float64{30, 9, 7})
	for range minReferenceSize {
		old.Add(true, 2, []float64{40, 4, 7})
	}
	c := Compare([]Group{young, old}, []string{"tenure", "debt", "region"})[0]
	if want := []Gap{{"tenure", -25}, {"debt", 2}}; !slices.Equal(c.Gaps, want) || c.ScoreGap != -23 || c.Rate != 0.25 {
		t.Errorf("got %+v", c)
	}
}

func TestTheIntervalCoversTheTrueRatioUnderUnequalWeights(t *testing.T) {
	const runs, rateA, rateB = 2000, 0.45, 0.7
	random, covered := rand.New(rand.NewPCG(1, 2)), 0
	for range runs {
		var a, b Group
		for range 150 {
			a.Add(random.Float64() < rateA, float64(1+4*random.IntN(2)), nil)
			b.Add(random.Float64() < rateB, float64(1+4*random.IntN(2)), nil)
		}
		if c := a.compare(&b, nil); *c.Low <= rateA/rateB && rateA/rateB <= *c.High {
			covered++
		}
	}
	if share := float64(covered) / runs; share < 0.935 || share > 0.965 {
		t.Errorf("it covers in %.3f of runs", share)
	}
}
