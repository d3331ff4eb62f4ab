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

// Delivery counts the bad loans that were first reported in one month.
type Delivery struct {
	Month int
	// Bads[n] counts those that came n months late.
	Bads []int
}

// Add counts a loan that went bad in one month, when reports had already been
// called complete through the end of another. It is late by each month from its
// own to that one. So a quarterly file, or a first file of old loans, is not late.
func (d *Delivery) Add(wentBad, calledComplete int) {
	late := max(calledComplete-wentBad+1, 0)
	for len(d.Bads) <= late {
		d.Bads = append(d.Bads, 0)
	}
	d.Bads[late]++
}

// Lag returns how many months it takes for nearly all bad loans to be reported,
// going by the deliveries of the year up to a month.
func Lag(deliveries []Delivery, month int) int {
	var bads []int
	total := 0
	for _, delivery := range deliveries {
		if delivery.Month <= month-lagMemory {
			continue
		}
		for late, n := range delivery.Bads {
			if late == len(bads) {
				bads = append(bads, 0)
			}
			bads[late] += n
			total += n
		}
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
