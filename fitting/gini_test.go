package fitting

import (
	"testing"
	"time"
)

func heloc(t testing.TB) *Dataset {
	d := readTable(t, "heloc.csv").dataset("RiskPerformance", "Bad")
	for i := range d.Columns {
		d.Columns[i].Special = []float64{-9, -8, -7}
	}
	return d
}

// foldGini returns the mean hold-out Gini of three folds, fold giving each row's.
func foldGini(t testing.TB, d *Dataset, o Options, fold func(row int) int) (mean float64) {
	t.Helper()
	for held := range 3 {
		dated := *d
		dated.Dates = make([]int64, len(d.Labels))
		for row := range dated.Dates {
			dated.Dates[row] = int64(indicator(fold(row) == held))
		}
		o.HoldoutFrom = time.Unix(1, 0)
		mean += mustFit(t, &dated, o).Models[0].Report.Metrics.Gini / 3
	}
	return mean
}

func TestDefaultCardsBeatScorecardpy(t *testing.T) {
	lead := 0.0
	for _, c := range []struct {
		name        string
		data        *Dataset
		scorecardpy float64
	}{
		{"german", readTable(t, "german.csv").dataset("creditability", "bad"), 0.520},
		{"hmeq", readTable(t, "hmeq.csv").dataset("BAD", "1"), 0.817},
		{"taiwan", readTable(t, "taiwan.csv").dataset("target", "1"), 0.542},
		{"heloc", heloc(t), 0.591},
	} {
		gini := foldGini(t, c.data, Options{}, func(row int) int { return row % 3 })
		t.Logf("%s: %.4f", c.name, gini)
		lead += gini - c.scorecardpy
		if gini < c.scorecardpy-0.005 {
			t.Errorf("%s: Gini %.4f is more than 0.005 below scorecardpy's %.3f", c.name, gini, c.scorecardpy)
		}
	}
	if lead <= 0 {
		t.Errorf("the mean Gini is %.4f behind scorecardpy's", -lead/4)
	}
}
