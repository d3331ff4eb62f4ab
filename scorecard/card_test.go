package scorecard_test

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/cardtest"
	"github.com/scorebook/scorebook/scorecard"
)

func mustCard(t rapid.TB, def scorecard.Definition) *scorecard.Card {
	t.Helper()
	card, err := scorecard.New(def)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

var hundredths = rapid.Map(rapid.IntRange(-9999, 9999), func(n int) float64 { return float64(n) / 100 })

func TestEachValueHasItsBin(t *testing.T) {
	card, number, category := mustCard(t, definition()), scorecard.Number, scorecard.Category
	for _, c := range []struct {
		values []scorecard.Value
		points float64
		flags  string
	}{
		{[]scorecard.Value{number(25), category("Own")}, 50, ""},
		{[]scorecard.Value{number(math.Nextafter(25, 0)), category(" mORTGAGE\t")}, 25, ""},
		{[]scorecard.Value{number(-9), category(" ")}, 19, ""},
		{[]scorecard.Value{number(-8), category("boat")}, 7, "home: category unseen or rare in training"},
		{[]scorecard.Value{number(math.NaN())}, 11, "age: missing, unseen in training"},
	} {
		_, flags := card.Explain(c.values)
		if score := card.Score(c.values); score != 560+c.points || strings.Join(flags, "; ") != c.flags {
			t.Errorf("%v scores %v with flags %q", c.values, score, flags)
		}
	}
}

func TestSlopesAndProducts(t *testing.T) {
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin, Points: 1}, {Kind: scorecard.SpecialBin, Code: new(-9.0), Points: 50},
		{Kind: scorecard.MissingBin}}
	def := definition()
	def.Base, def.Features = 0, []scorecard.Feature{
		{Name: "x", Type: scorecard.Numeric, Bins: bins, Center: 10, Slope: 2, Products: []scorecard.Product{{With: "y", Points: 0.5}}},
		{Name: "y", Type: scorecard.Numeric, Bins: bins, Center: 1},
	}
	for values, want := range map[[2]float64]float64{{13, 5}: 2 + 3*(2+0.5*4), {13, -9}: 51 + 3*2, {-9, 5}: 51} {
		if got := mustCard(t, def).Score([]scorecard.Value{scorecard.Number(values[0]), scorecard.Number(values[1])}); got != want {
			t.Errorf("%v scores %v, want %v", values, got, want)
		}
	}
}

func TestDecimalPointsAddUpExactly(t *testing.T) {
	def := definition()
	def.Base, def.Features[0].Bins[3].Points, def.Features[1].Bins[3].Points = 599.3, 0.3, 0.4
	if score := mustCard(t, def).Score(nil); score != 600 {
		t.Errorf("got %v", score)
	}
}

func TestScalingHoldsAtItsAnchor(t *testing.T) {
	for _, link := range []scorecard.Link{scorecard.Logit, scorecard.Probit, scorecard.Linear} {
		def := definition()
		def.Link = link
		for score, odds := range map[float64]float64{600: 50, 500: 50.0 / 32} {
			if p := mustCard(t, def).PBad(score); math.Abs(p-1/(1+odds)) > 1e-9 {
				t.Errorf("%s: p_bad is %v at %v", link, p, score)
			}
		}
	}
}

func TestFaultyDefinitionsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(d *scorecard.Definition){
		`"age": gap between`:     func(d *scorecard.Definition) { *d.Features[0].Bins[1].From = 26 },
		`"age": overlap between`: func(d *scorecard.Definition) { d.Features[0].Bins[0].IncludesTo = true },
		"gap below":              func(d *scorecard.Definition) { d.Features[0].Bins[0].From = new(0.0) },
		"gap above":              func(d *scorecard.Definition) { d.Features[0].Bins[1].To = new(99.0) },
		`"OWN" is in two bins`:   func(d *scorecard.Definition) { d.Features[1].Bins[1].Categories[0] = "OWN" },
		"missing values":         func(d *scorecard.Definition) { d.Features[0].Bins = d.Features[0].Bins[:3] },
		"name of its own":        func(d *scorecard.Definition) { d.Features[1].Name = "AGE" },
		"only a numeric":         func(d *scorecard.Definition) { d.Features[1].Slope = 1 },
		`product with "home"`:    func(d *scorecard.Definition) { d.Features[0].Products = []scorecard.Product{{With: "home"}} },
		"not finite":             func(d *scorecard.Definition) { d.Base = math.Inf(1) },
		"must be positive":       func(d *scorecard.Definition) { d.Scaling.PDO = -20 },
		"no features":            func(d *scorecard.Definition) { d.Features = nil },
		"not logit":              func(d *scorecard.Definition) { d.Link = "" },
	} {
		def := definition()
		spoil(&def)
		if _, err := scorecard.New(def); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Stored digests depend on these bytes.
const canonical = `{"format":1,"scaling":{"score":600,"odds":50,"pdo":20},"link":"logit","base_points":0,"features":[` +
	`{"name":"x","type":"numeric","average_points":0,"bins":[{"kind":"range","points":0},{"kind":"missing","points":1.5}]}]}`

func TestDigestIsOfTheCanonicalJSON(t *testing.T) {
	loose := strings.NewReplacer(`"points":0`, `"includes_to": true, "code": 3, "points": -0.0`, "1.5", "15e-1").Replace(canonical)
	card, err := scorecard.Parse([]byte(loose + "\n"))
	if err != nil || card.Digest() != fmt.Sprintf("%x", sha256.Sum256([]byte(canonical))) {
		t.Fatalf("another digest: %v", err)
	}
	for text, want := range map[string]string{
		canonical + canonical: "more text", `{"format":2,"new":1}`: "upgrade", `{"format":1,"new":1}`: "unknown " +
			"field", "{}": `no "format"`,
	} {
		if _, err := scorecard.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnyCardSurvivesJSONAndAddsUp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		card := cardtest.Card(t, rapid.String(), rapid.OneOf(hundredths, rapid.Float64Range(-100, 100)))
		encoded, _ := card.MarshalJSON()
		again, err := scorecard.Parse(encoded)
		if err != nil || again.Digest() != card.Digest() {
			t.Fatalf("the card changed: %v", err)
		}
		var values []scorecard.Value
		for _, f := range card.Definition().Features {
			values = append(values, cardtest.Value(t, f))
		}
		sum := card.Definition().Base
		for _, line := range card.Lines(values) {
			sum += line.Points
		}
		if score := again.Score(values); math.Abs(score-sum) > 1e-9 || card.PBad(score+1) > card.PBad(score) {
			t.Fatalf("the score is %v and the lines add up to %v", score, sum)
		}
	})
}

// wideCard has six bins a feature, and one feature in five categorical.
func wideCard(t testing.TB, features int) (*scorecard.Card, [][]scorecard.Value) {
	def, random := definition(), rand.New(rand.NewPCG(1, 2))
	home := def.Features[1]
	applications := make([][]scorecard.Value, 1024)
	def.Features = nil
	for i := range features {
		f := home
		if i%5 != 0 {
			f = scorecard.Feature{Type: scorecard.Numeric, Bins: rangeBins([]float64{0.1, 0.3, 0.5, 0.72, 0.9}, random)}
		}
		f.Name = "x" + strconv.Itoa(i)
		def.Features = append(def.Features, f)
		for row := range applications {
			value := scorecard.Number(float64(random.IntN(100)) / 100)
			if f.Type == scorecard.Categorical {
				value = scorecard.Category([]string{"Own", "Mortgage", "Rent"}[random.IntN(3)])
			}
			applications[row] = append(applications[row], value)
		}
	}
	return mustCard(t, def), applications
}

func rangeBins(edges []float64, random *rand.Rand) []scorecard.Bin {
	points := func() float64 { return float64(random.IntN(9000)-4500) / 100 }
	bins := []scorecard.Bin{{Kind: scorecard.RangeBin, Points: points()}}
	for i, edge := range edges {
		bins[i].To = &edge
		bins = append(bins, scorecard.Bin{Kind: scorecard.RangeBin, From: &edge, Points: points()})
	}
	return append(bins, scorecard.Bin{Kind: scorecard.MissingBin, Points: points()})
}

func TestScoreDoesNotAllocate(t *testing.T) {
	card, applications := wideCard(t, 20)
	values := applications[0]
	values[0], values[5], values[10] = scorecard.Category("RENT"), scorecard.Category("Étrange"), scorecard.Number(1.25)
	if allocations := testing.AllocsPerRun(100, func() { card.Score(values) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkScore(b *testing.B) {
	card, applications := wideCard(b, 20)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		card.Score(applications[i%len(applications)])
	}
}

func TestAMarkOfMissingIsMissingUnlessABinListsIt(t *testing.T) {
	def := definition()
	def.Features[1].Bins[1].Categories = []string{"?"}
	card := mustCard(t, def)
	for text, want := range map[string]string{"N/a": "(missing)", "?": "?", "nah": "(other)"} {
		if got := card.Lines([]scorecard.Value{{}, scorecard.Category(text)})[1].Bin; got != want {
			t.Errorf("%q is in the bin %s, want %s", text, got, want)
		}
	}
}

func TestAnAuthoredCardKeepsItsCatchAllAndItsBaselines(t *testing.T) {
	def := definition()
	def.Features[1].Average = 1000
	best := []scorecard.Value{scorecard.Number(30), scorecard.Category("own")}
	unlisted := []scorecard.Value{scorecard.Number(30), scorecard.Category("boat")}
	for authored, want := range map[bool]string{false: scorecard.NoShortfall + " 1", true: "home 0"} {
		def.Authored = authored
		card := mustCard(t, def)
		if got := fmt.Sprint(card.Reasons(best)[0], " ", len(card.Flags(unlisted))); got != want {
			t.Errorf("authored %v: the reason and the number of flags are %q, want %q", authored, got, want)
		}
	}
}
