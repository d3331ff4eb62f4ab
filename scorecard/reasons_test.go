package scorecard_test

import (
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/cardtest"
	"github.com/scorebook/scorebook/scorecard"
)

// ladder has a feature for each average. The value 0 earns 9 points, 1 the best, 10, and a missing one none.
func ladder(averages ...float64) scorecard.Definition {
	def := definition()
	def.Features = nil
	for i, average := range averages {
		def.Features = append(def.Features,
			scorecard.Feature{Name: strconv.Itoa(i), Type: scorecard.Numeric, Average: average, Bins: []scorecard.Bin{
				{Kind: scorecard.RangeBin, To: new(1.0), Points: 9}, {Kind: scorecard.RangeBin, From: new(1.0),
					Points: 10}, {Kind: scorecard.MissingBin},
			}})
	}
	return def
}

func numbers(xs ...float64) (values []scorecard.Value) {
	for _, x := range xs {
		values = append(values, scorecard.Number(x))
	}
	return values
}

func TestReasons(t *testing.T) {
	worded := ladder(3, 2, 2)
	worded.Features[0].Reason, worded.Features[0].Bins[2].Reason = "Bureau score too low", "No bureau score"
	worded.Features[1].Reason, worded.Features[2].Reason = "Debt", "Debt"
	for name, c := range map[string]struct {
		def    scorecard.Definition
		values []scorecard.Value
		want   string
	}{
		"four, by shortfall":          {ladder(1, 5, -2, 3, 4, 2), nil, "1; 4; 3; 5"},
		"ties go by position":         {ladder(2, 3, 3), nil, "1; 2; 0"},
		"nowhere below average":       {ladder(1, 5, 2), numbers(0, 0, 0), "1"},
		"the weakest is at its best":  {ladder(1, 9.9, 2), numbers(0, 1, 0), "2"},
		"an average above the best":   {ladder(1, 50), numbers(math.NaN(), 1), "0"},
		"best everywhere":             {ladder(1, 5), numbers(1, 1), scorecard.NoShortfall},
		"a shared wording adds up":    {worded, nil, "Debt; No bureau score"},
		"a bin without its own words": {worded, numbers(0, 1, 1), "Bureau score too low"},
	} {
		if got := strings.Join(mustCard(t, c.def).Reasons(c.values), "; "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestEveryReasonCouldBeBettered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		card := cardtest.Card(t, rapid.StringMatching(`[a-h]`), hundredths)
		features := card.Definition().Features
		var values []scorecard.Value
		for _, f := range features {
			values = append(values, cardtest.Value(t, f))
		}
		improvable := map[string]bool{scorecard.NoShortfall: true}
		for i, line := range card.Lines(values) {
			f := features[i]
			own := f.Bins[slices.IndexFunc(f.Bins, func(b scorecard.Bin) bool { return b.Label() == line.Bin })]
			if f.Slope != 0 || f.Products != nil ||
				slices.ContainsFunc(f.Bins, func(b scorecard.Bin) bool { return b.Points > line.Points }) {
				improvable[f.Wording(own)] = true
			}
		}
		for _, reason := range card.Reasons(values) {
			if !improvable[reason] {
				t.Fatalf("%q is cited for %v", reason, card.Lines(values))
			}
		}
	})
}

func TestMillionsOfEmptyObjectsAreRefusedInLittleMemory(t *testing.T) {
	empties := strings.Repeat("{},", 1_000_000) + "{}"
	for want, features := range map[string]string{
		"name of its own":    empties,
		"a bin has no kind":  `{"name":"x","bins":[` + empties + `]}`,
		"a product does not": `{"name":"x","products":[` + empties + `]}`,
		"it has no bins":     strings.Repeat(`{"name":"x"},`, 250_000) + "{}",
	} {
		text := []byte(`{"format":1,"features":[` + features + `]}`)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := scorecard.Parse(text)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) ||
			used > 10*uint64(len(text)) {
			t.Errorf("got %v after %d bytes, want %q", err, used, want)
		}
	}
}

// BenchmarkNew shows that the time to build a card is in proportion to its features.
func BenchmarkNew(b *testing.B) {
	for _, features := range []int{1000, 10_000} {
		def := ladder(make([]float64, features)...)
		b.Run(strconv.Itoa(features), func(b *testing.B) {
			for b.Loop() {
				mustCard(b, def)
			}
		})
	}
}
