package loan

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheIndexOfSlipsFindsWhatComparingEveryIDDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(20, 5))
	someID := func() string {
		id := make([]byte, 1+random.IntN(5))
		for i := range id {
			id[i] = "A123"[random.IntN(4)]
		}
		return string(id)
	}
	found := 0
	for range 2000 {
		ids, id := []string{someID(), someID(), someID()}, someID()
		want := slices.ContainsFunc(ids, func(other string) bool { return SlipBetween(id, other) != NoSlip })
		if got := NewSlips(ids).Find(id, func(int, Slip) bool { return true }) >= 0; got != want {
			t.Fatalf("%q among %q: got %v, want %v", id, ids, got, want)
		}
		if want {
			found++
		}
	}
	if found < 200 {
		t.Errorf("only %d ids were a slip from another", found)
	}
}

func TestOnlyIDsThatCountUpwardsLeaveAHole(t *testing.T) {
	for _, c := range []struct {
		first, second, id string
		want              bool
	}{
		{"L08", "L11", "L09", true},
		{"L08", "L11", "L10", true},
		{"L08", "L11", "L11", false},
		{"L08", "L11", "K09", false},
		{"L08", "L12", "L09", false},
		{"L08", "M11", "L09", false},
		{"first", "L11", "L09", false},
		{"", "L11", "L09", true},
		{"", "L11", "L08", false},
		{"L08", "", "L10", true},
		{"L08", "", "L11", false},
		{"", "", "1", false},
	} {
		hole, isHole := HoleBetween(Placed{c.first, 1}, Placed{c.second, 4})
		id, _ := SerialOf(c.id)
		if got := isHole && hole.Holds(id); got != c.want {
			t.Errorf("%q in the two places between %q and %q: got %v", c.id, c.first, c.second, got)
		}
	}
}
