package chart

import (
	"fmt"
	"math"
	"strings"
)

// Series is one line. Its slices run in parallel, in order of X. A NaN in Y, or
// a Y shorter than X, leaves a gap.
type Series struct {
	Name string
	X, Y []float64
	// Low and High, if given, draw a band round the line.
	Low, High []float64
	Dashed    bool
}

// Reference is a horizontal line, such as zero or a limit.
type Reference struct {
	Y     float64
	Label string
}

// Lines is a line chart. Series i has the colour of layer i in [Areas].
type Lines struct {
	Title      string
	X, Y       Axis
	Series     []Series
	References []Reference
	Markers    []Marker
}

// Steps returns the n values first, first+1, ..., for a series' X.
func Steps(first float64, n int) []float64 {
	steps := make([]float64, max(n, 0))
	for i := range steps {
		steps[i] = first + float64(i)
	}
	return steps
}

// SVG implements [Chart].
func (l Lines) SVG() string { return l.draw(fileCanvas(l.Title)) }

// Inline implements [Chart].
func (l Lines) Inline(width int) string { return l.draw(inlineCanvas(l.Title, width)) }

func (l Lines) draw(c *canvas) string {
	var xs, ys extent
	names := make([]string, len(l.Series))
	for i, s := range l.Series {
		names[i] = s.Name
		for _, part := range stretches(s.X, s.Y) {
			xs.add(s.X[part.from:part.to]...)
			ys.add(s.Y[part.from:part.to]...)
		}
		for _, part := range stretches(s.X, s.Low, s.High) {
			xs.add(s.X[part.from:part.to]...)
			ys.add(s.Low[part.from:part.to]...)
			ys.add(s.High[part.from:part.to]...)
		}
	}
	if !ys.seen {
		return c.noData()
	}
	for _, reference := range l.References {
		ys.add(reference.Y)
	}
	c.reserveMarkerRow(l.Markers)
	x, y := c.frame(l.X, l.Y, xs, ys)
	for i, s := range l.Series {
		c.band(s, Colour(i), x, y)
	}
	for _, reference := range l.References {
		if present(reference.Y) {
			c.rule(x.start, y.at(reference.Y), x.end, y.at(reference.Y), stroke(muted)+` stroke-dasharray="3 3"`)
			c.text(x.end-4, y.at(reference.Y)-5, anchorEnd, shorten(reference.Label, c.width/2))
		}
	}
	for i, s := range l.Series {
		c.printf(`<g><title>%s</title>`, escape(s.Name))
		for _, part := range stretches(s.X, s.Y) {
			if part.to-part.from == 1 {
				c.printf(`<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`, x.at(s.X[part.from]), y.at(s.Y[part.from]), Colour(i))
				continue
			}
			c.printf(`<polyline points="%s" fill="none" stroke-linejoin="round" %s/>`, part.points(s.X, s.Y, x, y, forward),
				pen(i, s.Dashed))
		}
		c.printf(`</g>`)
	}
	c.drawMarkers(l.Markers, x, y)
	c.legend(names, x.start, func(i int, x, y float64) { c.rule(x, y, x+22, y, pen(i, l.Series[i].Dashed)) })
	return c.svg()
}

func (c *canvas) band(s Series, colour string, x, y scale) {
	for _, part := range stretches(s.X, s.Low, s.High) {
		if i := part.from; part.to-i == 1 {
			c.rule(x.at(s.X[i]), y.at(s.Low[i]), x.at(s.X[i]), y.at(s.High[i]), stroke(colour)+` stroke-width="6" stroke-opacity="0.25"`)
			continue
		}
		c.printf(`<polygon points="%s %s" fill="%s" fill-opacity="0.14"/>`,
			part.points(s.X, s.High, x, y, forward), part.points(s.X, s.Low, x, y, backward), colour)
	}
}

// pen returns the stroke attributes of series i. Once the palette has been used
// up, dash patterns tell the series apart.
func pen(i int, dashed bool) string {
	pattern := []string{"none", "2 2", "8 2 2 2"}[i/len(palette)%3]
	if dashed {
		pattern = "7 4"
	}
	return fmt.Sprintf(`stroke="%s" stroke-width="2" stroke-dasharray="%s"`, Colour(i), pattern)
}

// A stretch is a range of indexes without a missing value.
type stretch struct{ from, to int }

// stretches splits parallel slices wherever any of them has a missing value.
func stretches(columns ...[]float64) []stretch {
	n := math.MaxInt
	for _, column := range columns {
		n = min(n, len(column))
	}
	var found []stretch
	for i := range n {
		complete := true
		for _, column := range columns {
			complete = complete && present(column[i])
		}
		switch last := len(found) - 1; {
		case !complete:
		case last >= 0 && found[last].to == i:
			found[last].to++
		default:
			found = append(found, stretch{i, i + 1})
		}
	}
	return found
}

type direction bool

const forward, backward direction = true, false

func (r stretch) points(xs, ys []float64, x, y scale, way direction) string {
	points := make([]string, 0, r.to-r.from)
	for step := range r.to - r.from {
		i := r.from + step
		if way == backward {
			i = r.to - 1 - step
		}
		points = append(points, fmt.Sprintf("%.1f,%.1f", x.at(xs[i]), y.at(ys[i])))
	}
	return strings.Join(points, " ")
}
