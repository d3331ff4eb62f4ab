package pages

import (
	"fmt"
	"html/template"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
)

// none is shown in place of a figure that cannot be computed yet.
const none = "–"

var formats = template.FuncMap{
	"count":   numeric(func(x float64) string { return chart.Decimals(x, 0) }),
	"two":     numeric(func(x float64) string { return chart.Decimals(x, 2) }),
	"three":   numeric(func(x float64) string { return chart.Decimals(x, 3) }),
	"four":    numeric(func(x float64) string { return chart.Decimals(x, 4) }),
	"digits":  numeric(digits),
	"points":  numeric(points),
	"percent": numeric(func(x float64) string { return chart.Decimals(100*x, 1) + "%" }),
	"weight":  numeric(func(x float64) string { return chart.Decimals(100*x, 2) + "%" }),
	"setting": numeric(func(x float64) string { return digits(100*x) + "%" }),
	"profit":  numeric(profit),
	"lift":    numeric(func(x float64) string { return signed(profit(x)) }),
	"signed":  signed,
	"pValue": numeric(func(p float64) string {
		if p < 0.001 {
			return "< 0.001"
		}
		return chart.Decimals(p, 3)
	}),
	"chance":   numeric(chance),
	"plural":   plural,
	"date":     func(t time.Time) string { return t.UTC().Format("2\u00a0Jan\u00a02006") },
	"time":     func(t time.Time) string { return display.Time(t).String() },
	"short":    func(digest string) string { return digest[:min(len(digest), 12)] },
	"indented": indented,
	"join":     strings.Join,
	"sentence": sentence,
	"words":    words,
	"badge":    badge,
	"swatch":   swatch,
	"meter":    meter,
	"draw":     draw,
	"drawWide": drawWide,
	"list":     func(items ...string) []string { return items },
	"minus":    func(a, b float64) float64 { return a - b },
	"share":    func(part, whole int) float64 { return float64(part) / float64(whole) },
}

// numeric lets a format take any integer or float, or a pointer to one that may be nil.
func numeric(format func(float64) string) func(any) string {
	return func(number any) string {
		value := reflect.Indirect(reflect.ValueOf(number))
		if !value.IsValid() {
			return none
		}
		x := value.Convert(reflect.TypeFor[float64]()).Float()
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return none
		}
		return format(x)
	}
}

func digits(x float64) string {
	if size := math.Abs(x); size >= 1000 && size < 1e15 {
		return strings.TrimSuffix(chart.Decimals(x, 1), ".0")
	}
	return trueMinus(display.Digits(x).String())
}

func points(x float64) string { return trueMinus(display.Points(x).String()) }

func trueMinus(number string) string {
	if rest, negative := strings.CutPrefix(number, "-"); negative {
		return "−" + rest
	}
	return number
}

// profit chooses its decimals by size, since a gain may be 1 for each loan or an amount of money.
func profit(x float64) string {
	switch size := math.Abs(x); {
	case size >= 1000:
		return chart.Decimals(x, 0)
	case size >= 10:
		return chart.Decimals(x, 2)
	case size > 0 && size < 0.0001:
		return trueMinus(strconv.FormatFloat(x, 'e', 1, 64))
	}
	return chart.Decimals(x, 4)
}

// chance never rounds an estimated probability to a certainty.
func chance(p float64) string {
	switch {
	case p < 0.01:
		return "under 1%"
	case p > 0.99:
		return "over 99%"
	}
	return chart.Decimals(100*p, 0) + "%"
}

func signed(number string) string {
	if strings.HasPrefix(number, "−") || !strings.ContainsAny(number, "123456789") {
		return number
	}
	return "+" + number
}

func plural(n any, noun string) string {
	number := numeric(func(x float64) string { return chart.Decimals(x, 0) })(n)
	if number == "1" {
		return "1 " + noun
	}
	return number + " " + noun + "s"
}

// sentence ends a message with a full stop, names its settings in words, and sets the commands quoted in it as code.
func sentence(message string) template.HTML {
	message = fault.Respell(message, fault.Field.Words)
	if !strings.HasSuffix(message, ".") && !strings.HasSuffix(message, ":") {
		message += "."
	}
	parts := strings.Split(message, "`")
	var html strings.Builder
	for i, part := range parts {
		part = template.HTMLEscapeString(part)
		switch {
		case i%2 == 0:
			html.WriteString(part)
		case i == len(parts)-1:
			html.WriteString("`" + part)
		default:
			html.WriteString("<code>" + part + "</code>")
		}
	}
	return template.HTML(html.String())
}

// words spells out one of the program's own names, such as "held_back".
func words(name any) string { return strings.ReplaceAll(fmt.Sprint(name), "_", " ") }

// tones colours a badge by its word. The word alone carries the meaning.
var tones = map[string]string{
	"running": "good", "approved": "good", "approve": "good", "good": "good", "ok": "good", "matured": "good", "promotable": "good",
	"champion": "accent", "live": "accent", "drawn": "accent",
	"paused": "watch", "watch": "watch", "held back": "watch", "draft": "watch", "refer": "watch", "superseded": "watch",
	"breach": "bad", "suspended": "bad", "bad": "bad", "decline": "bad", "policy-decline": "bad",
}

func badge(name any) template.HTML {
	word := words(name)
	return template.HTML(`<span class="badge ` + tones[word] + `">` + template.HTMLEscapeString(word) + `</span>`)
}

// swatch shows the colour that the charts give to an arm.
func swatch(arm int) template.HTML {
	return template.HTML(`<svg class="swatch" viewBox="0 0 10 10" aria-hidden="true"><rect width="10" height="10" rx="2" fill="` + chart.Colour(arm) + `"/></svg>`)
}

// meter is a bar within a table's cell, beside the figure that it shows.
func meter(value, full float64) template.HTML {
	width := 0.0
	if value > 0 && full > 0 {
		width = 100 * min(value/full, 1)
	}
	return template.HTML(fmt.Sprintf(`<svg class="meter" aria-hidden="true"><rect width="%.1f%%" height="100%%" rx="2"/></svg>`, width))
}
