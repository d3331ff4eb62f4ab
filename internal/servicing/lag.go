package servicing

// A stored fit is reproduced with these limits, so changing one needs a new
// version of the rules by which a sample is chosen.
const (
	// lagMemory is how many months of deliveries the lag is learnt from, so that a
	// feed which has become prompt is trusted again.
	lagMemory = 12
	// The lag leaves out the latest 5% of bad loans, or the latest four if that is
	// more, so that a few corrections do not delay every month.
	ignoredLateShare = 0.05
	ignoredLateBads  = 4
)

// Lag is how many months it takes for nearly all bad loans to be reported. A
// lender that reports each loan only when its window ends has a long lag after
// going bad, and none after the window.
type Lag struct{ AfterGoingBad, AfterWindow int }

// Delivery counts the bad loans that were first reported together, in one month.
// It is stored as JSON.
type Delivery struct {
	Month int `json:"month"`
	// Entry n of each list counts the loans that came n months late.
	AfterGoingBad []int `json:"after_going_bad"`
	AfterWindow   []int `json:"after_window"`
}

// Add counts a loan that went bad in one month and whose window ends in another.
// Reports had already been called complete through the end of a third. The loan is
// late by each month from its own to that one, so a quarterly file, or a first
// file of old loans, is not late.
//
// A loan that is reported before its window ends shows how late those will be that go
// bad in its last month. Waiting to see those would let the first months mature without them.
func (d *Delivery) Add(wentBad, windowEnds, calledComplete int) {
	late := max(calledComplete-wentBad+1, 0)
	d.AfterGoingBad = addAt(d.AfterGoingBad, late, 1)
	if reported := calledComplete + 1; reported >= windowEnds {
		late = min(late, reported-windowEnds)
	}
	d.AfterWindow = addAt(d.AfterWindow, late, 1)
}

func addAt(counts []int, position, n int) []int {
	for len(counts) <= position {
		counts = append(counts, 0)
	}
	counts[position] += n
	return counts
}

// LearnLag returns the lag of the deliveries in the year up to a month.
func LearnLag(deliveries []Delivery, month int) Lag {
	var afterGoingBad, afterWindow []int
	for _, delivery := range deliveries {
		if delivery.Month <= month-lagMemory {
			continue
		}
		for late, n := range delivery.AfterGoingBad {
			afterGoingBad = addAt(afterGoingBad, late, n)
		}
		for late, n := range delivery.AfterWindow {
			afterWindow = addAt(afterWindow, late, n)
		}
	}
	lag := Lag{AfterGoingBad: monthsForNearlyAll(afterGoingBad)}
	// A young rollout has few loans at the end of their window, so their share of
	// all bad loans says little. Any that came after it are believed, up to the first lag.
	for late, n := range afterWindow {
		if n > ignoredLateBads {
			lag.AfterWindow = min(late, lag.AfterGoingBad)
		}
	}
	return lag
}

func monthsForNearlyAll(bads []int) int {
	total := 0
	for _, n := range bads {
		total += n
	}
	ignored, later := max(ignoredLateShare*float64(total), ignoredLateBads), 0
	for lag := len(bads) - 1; lag > 0; lag-- {
		later += bads[lag]
		if float64(later) > ignored {
			return lag
		}
	}
	return 0
}
