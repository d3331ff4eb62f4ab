package chart

import (
	"encoding/xml"
	"errors"
	"flag"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests, unless -rapid.seed gives another.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	m.Run()
}

type element struct {
	name, text string
	attributes map[string]string
}

// parse returns a chart's elements, having checked that it is well-formed, uses
// nothing that a strict policy forbids, and keeps every coordinate on the canvas.
func parse(t rapid.TB, svg string) []element {
	t.Helper()
	allowed := []string{"svg", "title", "rect", "text", "line", "polyline", "polygon", "circle", "path", "g"}
	var elements []element
	for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return elements
		}
		if err != nil {
			t.Fatalf("%v in\n%s", err, svg)
		}
		switch token := token.(type) {
		case xml.CharData:
			elements[len(elements)-1].text += strings.TrimSuffix(string(token), "\n")
		case xml.StartElement:
			e := element{name: token.Name.Local, attributes: map[string]string{}}
			if !slices.Contains(allowed, e.name) {
				t.Fatalf("element %s is not allowed", e.name)
			}
			for _, attribute := range token.Attr {
				checkAttribute(t, attribute.Name.Local, attribute.Value)
				e.attributes[attribute.Name.Local] = attribute.Value
			}
			elements = append(elements, e)
		}
	}
}

func checkAttribute(t rapid.TB, name, value string) {
	t.Helper()
	if name == "style" || name == "id" || name == "href" || strings.HasPrefix(name, "on") {
		t.Fatalf("attribute %s is not allowed", name)
	}
	if !slices.Contains([]string{"x", "y", "x1", "x2", "y1", "y2", "cx", "cy", "width", "points"}, name) {
		return
	}
	for _, field := range strings.Fields(strings.ReplaceAll(value, ",", " ")) {
		if x, err := strconv.ParseFloat(field, 64); err != nil || !(x >= 0 && x <= fileWidth) {
			t.Fatalf("%s=%q is off the canvas", name, value)
		}
	}
}

func named(elements []element, name string) []element {
	return slices.DeleteFunc(slices.Clone(elements), func(e element) bool { return e.name != name })
}

func TestTicksAreRound(t *testing.T) {
	for _, test := range []struct {
		format    Format
		low, high float64
		want      string
	}{
		{Number, 0, 2662, "0|500|1,000|1,500|2,000|2,500|3,000"},
		{Number, -0.013, 0.031, "−0.02|−0.01|0.00|0.01|0.02|0.03|0.04"},
		{Percent, 0, 1.0000000001, "0%|20%|40%|60%|80%|100%"},
		{Percent, 0.001, 0.024, "0.0%|0.5%|1.0%|1.5%|2.0%|2.5%"},
		{Integer, 1, 3, "1|2|3"},
		{Integer, 4, 4, "3|4|5"},
		{Month, 2025*12 + 1, 2025*12 + 14, "Jan 2025|Apr 2025|Jul 2025|Oct 2025|Jan 2026|Apr 2026"},
	} {
		s := Axis{Format: test.format}.scale(extent{test.low, test.high, true}, 6, true)
		var labels []string
		for _, tick := range s.ticks() {
			labels = append(labels, s.label(tick))
		}
		if got := strings.Join(labels, "|"); got != test.want {
			t.Errorf("%v to %v: got %s, want %s", test.low, test.high, got, test.want)
		}
	}
}

func TestMissingPointsLeaveGaps(t *testing.T) {
	nan := math.NaN()
	elements := parse(t, Lines{Series: []Series{{X: Steps(0, 8), Y: []float64{1, 2, nan, 3, nan, 4, 5}}}}.SVG())
	if lines, dots := len(named(elements, "polyline")), len(named(elements, "circle")); lines != 2 || dots != 1 {
		t.Errorf("got %d lines and %d dots, want 2 and 1", lines, dots)
	}
}

func TestSeventeenSeriesAllLookDifferent(t *testing.T) {
	pens, tints := map[string]bool{}, map[string]bool{}
	for i := range 17 {
		pens[pen(i, false)], tints[tint(i)] = true, true
	}
	if len(pens) != 17 || len(tints) != 17 {
		t.Errorf("got %d pens and %d tints", len(pens), len(tints))
	}
}

func TestAreasStack(t *testing.T) {
	at, edges := Areas{At: []float64{1, 3}, Stepped: true,
		Layers: []Layer{{Values: []float64{0.75, 1}}, {Values: []float64{0.25}}}}.stack()
	want := [][]float64{{1, 3, 3, 4}, {0, 0, 0, 0}, {0.75, 0.75, 1, 1}, {1, 1, 1, 1}}
	if diff := cmp.Diff(want, append([][]float64{at}, edges...)); diff != "" {
		t.Error(diff)
	}
}

func TestBarsAreProportional(t *testing.T) {
	bars := named(parse(t, Bars{Bars: []Bar{{Value: 3}, {Value: -1}}}.SVG()), "rect")[1:]
	number := func(bar int, name string) float64 {
		x, _ := strconv.ParseFloat(bars[bar].attributes[name], 64)
		return x
	}
	if math.Abs(number(0, "width")/number(1, "width")-3) > 0.01 || math.Abs(number(1, "x")+number(1, "width")-number(0, "x")) > 0.11 {
		t.Errorf("the bars should meet at zero with lengths 3 to 1: %v", bars)
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `"><script>a&b</script>`
	axis, values := Axis{Label: text}, []float64{1, 2}
	for _, svg := range []string{
		Lines{text, axis, axis, []Series{{Name: text, X: values, Y: values}}, []Reference{{0, text}}, []Marker{{1, text}}}.SVG(),
		Areas{text, axis, axis, values, []Layer{{text, values}}, false, nil}.SVG(),
		Bars{text, axis, []Bar{{Label: text, Value: 1}}}.SVG(),
	} {
		shown := slices.DeleteFunc(named(parse(t, svg), "text"), func(e element) bool { return e.text != text })
		if len(shown) < 3 {
			t.Errorf("the text is shown %d times in\n%s", len(shown), svg)
		}
	}
}

func TestAnyInputDrawsOnTheCanvas(t *testing.T) {
	value := rapid.OneOf(rapid.Float64Range(-3, 3), rapid.Float64(), rapid.SampledFrom([]float64{0, 1, 24300, math.NaN(), math.Inf(1)}))
	values := rapid.SliceOfN(value, 0, 4)
	rapid.Check(t, func(t *rapid.T) {
		axis := Axis{rapid.String().Draw(t, "label"), Format(rapid.IntRange(0, 4).Draw(t, "format")), values.Draw(t, "include")}
		xs, ys, name := values.Draw(t, "xs"), values.Draw(t, "ys"), rapid.String().Draw(t, "name")
		one := value.Draw(t, "one")
		markers := []Marker{{one, name}}
		for _, chart := range []Chart{
			Lines{name, axis, axis, []Series{{name, xs, ys, values.Draw(t, "low"), ys, true}}, []Reference{{one, name}}, markers},
			Areas{name, axis, axis, xs, []Layer{{name, ys}, {name, xs}}, rapid.Bool().Draw(t, "stepped"), markers},
			Bars{name, axis, []Bar{{name, one, value.Draw(t, "from"), value.Draw(t, "to"), true}}},
		} {
			parse(t, chart.SVG())
			parse(t, chart.Inline(rapid.IntRange(0, fileWidth).Draw(t, "width")))
		}
	})
}

func TestLabelsStayApartOnAPhone(t *testing.T) {
	for months := 4; months <= 120; months++ {
		lines := Lines{X: Axis{Format: Month}, Series: []Series{{X: Steps(2024*12+1, months), Y: Steps(0, months)}}}
		right, labels := 0.0, 0
		for _, e := range named(parse(t, lines.Inline(320)), "text") {
			if e.attributes["text-anchor"] != "middle" {
				continue
			}
			x, _ := strconv.ParseFloat(e.attributes["x"], 64)
			if x-textWidth(e.text)/2 < right {
				t.Fatalf("over %d months, %s runs into the label before it", months, e.text)
			}
			right, labels = x+textWidth(e.text)/2, labels+1
		}
		if labels == 0 {
			t.Errorf("%d months have no label", months)
		}
	}
}
