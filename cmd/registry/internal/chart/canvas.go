// Package chart draws small SVG charts for files, web pages and reports.
//
// A chart is one self-contained element that scales with its container. It has
// presentation attributes only, with no style, script or id, so any number of
// them can be inlined under a strict Content Security Policy. All text is
// escaped, and a value that is not finite is treated as missing.
package chart

import (
	"encoding/xml"
	"fmt"
	"math"
	"strings"
	"unicode"
)

const (
	fileWidth  = 720.0
	leastWidth = 280.0
	fontSize   = 12.0
	titleSize  = 15.0
	rowHeight  = 18.0

	ink      = "#1f2933"
	muted    = "#52606d"
	gridline = "#e4e7eb"
	axisline = "#9aa5b1"
)

// Chart is any of this package's charts.
type Chart interface {
	// SVG draws the chart with its title, for a file of its own.
	SVG() string
	// Inline draws it for a page that shows the title itself. Its text has the
	// intended size where it is shown about width pixels wide.
	Inline(width int) string
}

// palette begins with Okabe and Ito's colours, less their yellow, which is faint
// on white, and ends with Paul Tol's. People with colour blindness can tell them apart.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#777777"}

// Colour returns the colour of series or layer i.
func Colour(i int) string { return palette[i%len(palette)] }

// tint returns the fill attributes of shape i. Once the palette has been used up,
// its colours come round again, paler.
func tint(i int) string {
	return fmt.Sprintf(`fill="%s" fill-opacity="%s"`, Colour(i), []string{"0.8", "0.45", "0.2"}[i/len(palette)%3])
}

// A canvas collects elements from the top down.
type canvas struct {
	strings.Builder
	title                     string
	width, margin, plotHeight float64
	// bottom is where the next part goes.
	bottom float64
}

func inlineCanvas(title string, width int) *canvas {
	c := &canvas{title: title, width: max(float64(width), leastWidth), margin: 2, bottom: 6}
	c.plotHeight = min(130+c.width/5, 260)
	return c
}

func fileCanvas(title string) *canvas {
	const margin = 16.0
	c := &canvas{title: title, width: fileWidth, margin: margin, plotHeight: 260, bottom: margin}
	if title != "" {
		c.text(margin, margin+titleSize-2, fmt.Sprintf(`font-size="%g" font-weight="600" fill="%s"`, titleSize, ink),
			shorten(title, (c.width-2*margin)*fontSize/titleSize))
		c.bottom += titleSize + 14
	}
	return c
}

func (c *canvas) narrow() bool { return c.width < 420 }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, content string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, escape(content))
}

func (c *canvas) rule(x1, y1, x2, y2 float64, attributes string) {
	c.printf(`<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" %s/>`, x1, y1, x2, y2, attributes)
}

func stroke(colour string) string { return `stroke="` + colour + `"` }

const (
	anchorMiddle = `text-anchor="middle"`
	anchorEnd    = `text-anchor="end"`
)

func (c *canvas) noData() string {
	c.text(c.width/2, c.bottom+30, anchorMiddle, "No data yet")
	c.bottom += 56
	return c.svg()
}

func (c *canvas) svg() string {
	height := math.Ceil(c.bottom + c.margin/2)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g" role="img" aria-label="%s" `+
		`font-family="system-ui, Helvetica, Arial, sans-serif" font-size="%g" fill="%s">`+"\n"+
		`<title>%[3]s</title>`+"\n"+`<rect width="%[1]g" height="%[2]g" fill="#ffffff"/>`+"\n%[6]s</svg>\n",
		c.width, height, escape(c.title), fontSize, muted, c.String())
}

// legend lays the names out in one row, or else in as many equal columns as fit.
// Swatch draws the mark of entry i, 22 wide from x and centred on y.
func (c *canvas) legend(names []string, left float64, swatch func(i int, x, y float64)) {
	const swatchWidth, gap = 28.0, 12.0
	if c.narrow() {
		left = c.margin
	}
	column, row, longest := 0.0, 0.0, min(280, c.width-c.margin-left-swatchWidth)
	for _, name := range names {
		column = max(column, min(textWidth(name), longest))
		row += swatchWidth + min(textWidth(name), longest) + gap
	}
	if column == 0 {
		return
	}
	column += swatchWidth + gap
	columns := max(int((c.width-c.margin-left+gap)/column), 1)
	oneRow := left+row-gap <= c.width-c.margin
	if oneRow {
		columns = len(names)
	}
	next := left
	for i, name := range names {
		x, y := left+float64(i%columns)*column, c.bottom+(float64(i/columns)+0.5)*rowHeight
		if oneRow {
			x, next = next, next+swatchWidth+min(textWidth(name), longest)+gap
		}
		swatch(i, x, y)
		c.text(x+swatchWidth, y+4, `fill="`+ink+`"`, shorten(name, longest))
	}
	c.bottom += float64((len(names)+columns-1)/columns) * rowHeight
}

// escape also replaces the characters that XML forbids.
func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}

// textWidth is a generous guess, since the viewer chooses the font.
func textWidth(text string) float64 {
	total := 0.0
	for _, r := range text {
		total += runeWidth(r)
	}
	return total
}

func runeWidth(r rune) float64 {
	switch {
	case r >= 0x2e80 || strings.ContainsRune("mwMW@%", r):
		return fontSize
	case strings.ContainsRune(" .,:;'|!-()[]ijlftr", r):
		return 0.38 * fontSize
	case unicode.IsUpper(r):
		return 0.72 * fontSize
	}
	return 0.63 * fontSize
}

func shorten(text string, limit float64) string {
	if textWidth(text) <= limit {
		return text
	}
	used := fontSize
	for i, r := range text {
		used += runeWidth(r)
		if used > limit {
			return text[:i] + "…"
		}
	}
	return text
}

// wrap breaks text at a space into at most two lines.
func wrap(text string, limit float64) []string {
	if text == "" {
		return nil
	}
	first := shorten(text, limit)
	space := strings.LastIndex(first, " ")
	if first == text || space <= 0 {
		return []string{first}
	}
	return []string{text[:space], shorten(text[space+1:], limit)}
}

// present reports whether x can be drawn. The bound keeps differences finite.
func present(x float64) bool { return math.Abs(x) < 1e300 }
