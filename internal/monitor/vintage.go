package monitor

import (
	"maps"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// Vintage is the curve of one month's loans.
type Vintage struct {
	Month champion.Month `json:"month"`
	Loans int64          `json:"loans"`
	// Bad counts every bad reported, also in a month that BadRate does not reach yet.
	Bad int64 `json:"bad"`
	// BadRate[age] is the share of the loans bad by the end of that [champion.Age].
	BadRate []float64 `json:"bad_rate"`
}

// Vintages returns the curve of each month that has loans, oldest first. A
// curve ends at the window, or at the last calendar month for which reports are
// complete, since a month that is only partly reported would make it look flat.
func Vintages(tally champion.Tally, window int, complete time.Time) []Vintage {
	window = max(window, 0)
	loans, bads := map[champion.Month]int64{}, map[champion.Month][]int64{}
	for key, sums := range tally.Cells {
		if sums.Count <= 0 || key.Loan == champion.NoLoan || key.Loan == champion.NotTakenUp {
			continue
		}
		if bads[key.Month] == nil {
			bads[key.Month] = make([]int64, window+1)
		}
		loans[key.Month] += sums.Count
		if key.Loan == champion.Bad {
			bads[key.Month][min(max(key.BadAge, 0), window)] += sums.Count
		}
	}
	incomplete := champion.MonthOf(complete.UTC().AddDate(0, 0, 1))
	var vintages []Vintage
	for _, month := range slices.Sorted(maps.Keys(loans)) {
		v := Vintage{Month: month, Loans: loans[month], BadRate: []float64{}}
		for age, n := range bads[month] {
			v.Bad += n
			if month+champion.Month(age) < incomplete {
				v.BadRate = append(v.BadRate, float64(v.Bad)/float64(v.Loans))
			}
		}
		vintages = append(vintages, v)
	}
	return vintages
}
