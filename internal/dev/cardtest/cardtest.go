// Package cardtest draws awkward cards and applications for property tests.
package cardtest

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

// Card draws a valid card with every kind of bin and term. Its names, reasons and
// categories come from text, and its numbers from number.
func Card(t *rapid.T, text *rapid.Generator[string], number *rapid.Generator[float64]) *scorecard.Card {
	text = text.Filter(func(s string) bool { return scorecard.Fold(s) != "" })
	def := scorecard.Definition{
		Scaling: scorecard.Scaling{Score: 500, Odds: rapid.Float64Range(1, 100).Draw(t, "odds"), PDO: 40},
		Link:    rapid.SampledFrom([]scorecard.Link{scorecard.Logit, scorecard.Probit, scorecard.Linear}).Draw(t, "link"),
		Base:    number.Draw(t, "base"),
	}
	continuous := rapid.Bool().Draw(t, "continuous")
	var numeric []string
	for _, name := range rapid.SliceOfNDistinct(text, 1, 5, scorecard.Fold).Draw(t, "names") {
		f := scorecard.Feature{Name: name, Type: scorecard.Categorical, Average: number.Draw(t, "average")}
		if rapid.Bool().Draw(t, "has a reason") {
			f.Reason = text.Draw(t, "reason")
		}
		if rapid.Bool().Draw(t, "numeric") {
			f.Type, f.Bins, numeric = scorecard.Numeric, numericBins(t, number), append(numeric, name)
		} else {
			f.Bins = []scorecard.Bin{{Kind: scorecard.OtherBin}}
			for group := range slices.Chunk(rapid.SliceOfNDistinct(text, 0, 5, scorecard.Fold).Draw(t, "categories"), 2) {
				f.Bins = append(f.Bins, scorecard.Bin{Kind: scorecard.CategoryBin, Categories: group})
			}
		}
		f.Bins = slices.Insert(f.Bins, rapid.IntRange(0, len(f.Bins)).Draw(t, "place"), scorecard.Bin{Kind: scorecard.MissingBin})
		for i := range f.Bins {
			f.Bins[i].Points, f.Bins[i].Unseen = number.Draw(t, "points"), rapid.Bool().Draw(t, "unseen")
			if rapid.IntRange(0, 3).Draw(t, "has its own reason") == 3 {
				f.Bins[i].Reason = text.Draw(t, "bin's reason")
			}
		}
		if continuous && f.Type == scorecard.Numeric {
			f.Center, f.Slope = number.Draw(t, "center"), number.Draw(t, "slope")
			for _, with := range rapid.SliceOfN(rapid.SampledFrom(numeric), 0, 2).Draw(t, "partners") {
				f.Products = append(f.Products, scorecard.Product{With: with, Points: number.Draw(t, "product")})
			}
		}
		def.Features = append(def.Features, f)
	}
	card, err := scorecard.New(def)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func numericBins(t *rapid.T, number *rapid.Generator[float64]) []scorecard.Bin {
	edges := rapid.SliceOfNDistinct(number, 0, 4, rapid.ID).Draw(t, "edges")
	slices.Sort(edges)
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin}}
	for i, edge := range edges {
		// Neighbouring floats leave no room between them for a choice.
		closed := rapid.Bool().Draw(t, "closed") && (i+1 == len(edges) || math.Nextafter(edge, math.Inf(1)) < edges[i+1])
		bins[i].To, bins[i].IncludesTo = &edge, closed
		bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge, ExcludesFrom: closed})
	}
	for _, code := range rapid.SliceOfNDistinct(number, 0, 2, rapid.ID).Draw(t, "codes") {
		bins = append(bins, scorecard.Bin{Kind: scorecard.SpecialBin, Code: &code})
	}
	return bins
}

// Value draws a value for a feature, favouring its edges, their neighbours, its
// codes, and its categories in any letter case.
func Value(t *rapid.T, f scorecard.Feature) scorecard.Value {
	values := []scorecard.Value{{}, scorecard.Category(" ")}
	x := rapid.IntRange(-999, 999).Draw(t, "stranger")
	if f.Type == scorecard.Numeric {
		values = append(values, scorecard.Number(float64(x)/8))
	} else {
		values = append(values, scorecard.Category("new "+strconv.Itoa(x)))
	}
	for _, bin := range f.Bins {
		for _, x := range []*float64{bin.To, bin.Code} {
			if x != nil {
				step := max(math.Nextafter(*x, math.Inf(1))-*x, 1e-30) // PostgreSQL refuses a product that underflows
				values = append(values, scorecard.Number(*x), scorecard.Number(*x+step), scorecard.Number(*x-step))
			}
		}
		for _, name := range bin.Categories {
			values = append(values, scorecard.Category(name), scorecard.Category(" "+strings.ToUpper(name)),
				scorecard.Category(strings.ToLower(name)))
		}
	}
	return rapid.SampledFrom(values).Draw(t, "value")
}
