package fitting

import (
	"flag"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var realSplits = flag.Int("splits", 0, "measure the strategies under LendingClub's own grades, with so many divisions into four folds")

// A realPolicy is loans whose outcomes are all known, the old score as their last column, and who counts as financed.
type realPolicy struct {
	name     string
	loans    *Dataset
	financed []bool
}

const oldScoreName = "old"

// withOldScore returns the loans with one more column.
func withOldScore(loans *Dataset, score Column) *Dataset {
	wider := *loans
	score.Name = oldScoreName
	wider.Columns = append(slices.Clone(loans.Columns), score)
	return &wider
}

// realPolicies hides the loans that LendingClub graded worst. The first three are the cases of the README.
func realPolicies(t *testing.T) []realPolicy {
	recent, early := readTable(t, "lendingclub-2016q1.csv"), readTable(t, "lendingclub-2007.csv")
	upTo := func(name, grade, score string) realPolicy {
		loans := withOldScore(recent.dataset("Class", "bad", "sub_grade", "int_rate"), parseColumn(score, recent.cells[score]))
		return realPolicy{name, loans, rowMask(len(loans.Labels), func(row int) bool { return recent.cells["sub_grade"][row][:1] <= grade })}
	}
	cheapest := func(name string, share float64) realPolicy {
		rate := parseColumn("rate", early.cells["int.rate"])
		limit := slices.Sorted(slices.Values(rate.Numbers))[int(share*float64(len(rate.Numbers)))]
		loans := withOldScore(early.dataset("not.fully.paid", "1", "credit.policy", "int.rate"), rate)
		return realPolicy{name, loans, rowMask(len(loans.Labels), func(row int) bool { return rate.Numbers[row] < limit })}
	}
	patchy := upTo("2016, A and B, 30% unscored", "B", "int_rate")
	for row := range patchy.financed {
		if row%10 < 3 {
			patchy.loans.find(oldScoreName).Numbers[row] = math.NaN()
		}
	}
	return []realPolicy{
		upTo("2016, A to C", "C", "int_rate"), upTo("2016, A and B", "B", "int_rate"), cheapest("2007, cheapest 60%", 0.6),
		upTo("2016, A and B, by grade", "B", "sub_grade"), patchy, upTo("2016, A to D", "D", "int_rate"),
		cheapest("2007, cheapest 40%", 0.4), cheapest("2007, cheapest 80%", 0.8),
	}
}

// measuredOptions reads a name such as anchored, anchored+score, or anchored@2 for method 2.
func measuredOptions(name string) Options {
	name, method, _ := strings.Cut(name, "@")
	name, withScore := strings.CutSuffix(name, "+score")
	o := Options{Strategies: []string{name}, Exclude: []string{oldScoreName}, Method: map[string]int{"1": 1, "2": 2}[method]}
	if withScore {
		o.ScoreColumn = oldScoreName
	}
	return o
}

// crossValidate returns the Gini of all the loans, and the rejects' predicted bad rate over their real one.
func (p realPolicy) crossValidate(t *testing.T, o Options, seed uint64) (gini, riskRatio float64) {
	const folds = 4
	truth := p.loans.Labels
	order, pBad := random(seed, "folds").Perm(len(truth)), make([]float64, len(truth))
	for fold := range folds {
		var rows []int
		for row := range truth {
			if order[row]%folds != fold {
				rows = append(rows, row)
			}
		}
		train := p.loans.subset(rows)
		for i, row := range rows {
			if !p.financed[row] {
				train.Labels[i] = Unknown
			}
		}
		_, predicted := scoreRows(t, mustFit(t, train, o).Models[0].Card, p.loans)
		for row := range truth {
			if order[row]%folds == fold {
				pBad[row] = predicted[row]
			}
		}
	}
	var predictedBads, realBads float64
	for row, financed := range p.financed {
		if !financed {
			predictedBads += pBad[row]
			realBads += indicator(truth[row] == Bad)
		}
	}
	return giniOf(pBad, truth, nil), predictedBads / realBads
}

// TestMeasureStrategiesUnderRealGrades prints a table of docs/evidence/strategies.md.
func TestMeasureStrategiesUnderRealGrades(t *testing.T) {
	if *realSplits == 0 {
		t.Skip("a measurement; ask for it with -splits")
	}
	for _, p := range realPolicies(t) {
		if !regexp.MustCompile(*measuredPortfolios).MatchString(p.name) {
			continue
		}
		for name := range strings.SplitSeq(*measured, ",") {
			var gini, riskRatio float64
			for seed := range *realSplits {
				ownGini, ownRatio := p.crossValidate(t, measuredOptions(name), uint64(seed))
				gini += ownGini / float64(*realSplits)
				riskRatio += ownRatio / float64(*realSplits)
			}
			t.Logf("%-28s %-16s gini %.3f  rejects' predicted over real bad rate %.2f", p.name, name, gini, riskRatio)
		}
	}
}

// Under a real lender's grades the old score must keep its worth. The measurement above gives the figures.
func TestTheOldScoreFindsTheRiskThatRealGradesHid(t *testing.T) {
	byGrade := realPolicies(t)[3]
	gini, riskRatio := byGrade.crossValidate(t, measuredOptions("anchored+score"), 0)
	if gini < 0.31 || riskRatio < 0.8 || riskRatio > 1.2 {
		t.Errorf("%s: Gini %.3f, and the rejects' predicted bad rate is %.2f of the real one", byGrade.name, gini, riskRatio)
	}
}
