package cores

import (
	"slices"
	"testing"
)

func TestEachRunsEveryTaskOnce(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		runs := make([]int, n)
		Each(n, func(i int) { runs[i]++ })
		if !slices.Equal(runs, slices.Repeat([]int{1}, n)) {
			t.Errorf("%d tasks ran %v times", n, runs)
		}
	}
}

func TestEachHandsAPanicToTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "broken" {
			t.Errorf("recovered %v", cause)
		}
	}()
	Each(100, func(int) { panic("broken") })
}
