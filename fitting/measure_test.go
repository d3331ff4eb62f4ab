package fitting

import (
	"flag"
	"math"
	"regexp"
	"slices"
	"testing"
)

var measuredPortfolios = flag.String("portfolios", "", "a regular expression for the portfolios to measure on")

// A portfolio is public loans, all financed and unweighted.
type portfolio struct {
	name  string
	tuned bool // the defaults were chosen with it in view
	loans *Dataset
	// realScore names a real lender's or bureau's score in it, on which lower is riskier.
	realScore string
}

func publicPortfolios(t *testing.T) (portfolios []portfolio) {
	add := func(name string, tuned bool, realScore string, read func() *Dataset) {
		if regexp.MustCompile(*measuredPortfolios).MatchString(name) {
			portfolios = append(portfolios, portfolio{name, tuned, read(), realScore})
		}
	}
	file := func(name, outcome, bad string, dropped ...string) func() *Dataset {
		return func() *Dataset { return readTable(t, name).dataset(outcome, bad, dropped...) }
	}
	add("example", true, "", func() *Dataset { return readPaths(t, "../examples/credit_data.csv").dataset("Status", "bad", "id") })
	add("hmeq", true, "", file("hmeq.csv", "BAD", "1"))
	add("heloc", true, "ExternalRiskEstimate", func() *Dataset {
		d := file("heloc.csv", "RiskPerformance", "Bad")()
		for _, c := range d.Columns {
			for row, x := range c.Numbers {
				if slices.Contains([]float64{-9, -8, -7}, x) {
					c.Numbers[row] = math.NaN()
				}
			}
		}
		return d
	})
	add("taiwan", true, "", file("taiwan.csv", "target", "1", "ID"))
	add("auto", true, "bureau_score", file("auto-accepts.csv", "bad", "1", "app_id", "weight"))
	add("german", false, "", file("german.csv", "creditability", "bad"))
	add("lendingclub", false, "", file("lendingclub.csv", "loan_status", "Charged Off"))
	add("bankloan", false, "", file("bankloan-semicolon.csv", "defaut", "1"))
	add("greene", false, "", func() *Dataset {
		d := greene(t)
		var financed []int
		for row, label := range d.Labels {
			if label != Unknown {
				financed = append(financed, row)
			}
		}
		return d.subset(financed)
	})
	return portfolios
}

// The smooth fit must keep its lead over release 1's method, whose cards never change.
func TestDefaultCardsBeatRelease1(t *testing.T) {
	var lead, portfolios float64
	for _, p := range publicPortfolios(t) {
		byThirds := func(row int) int { return row % 3 }
		gini, before := foldGini(t, p.loans, Options{}, byThirds), foldGini(t, p.loans, Options{Method: MethodRelease1}, byThirds)
		t.Logf("%s: %.4f, and %.4f by method 1", p.name, gini, before)
		if p.tuned && gini < before-0.004 {
			t.Errorf("%s: Gini %.4f is more than 0.004 below method 1's %.4f", p.name, gini, before)
		}
		lead, portfolios = lead+gini-before, portfolios+1
	}
	lead /= portfolios
	if lead < 0.01 {
		t.Errorf("the mean lead is only %.4f", lead)
	}
}
