package chart

import "slices"

// Layer is one area, with a value for each of the chart's At. A missing or negative value is 0.
type Layer struct {
	Name   string
	Values []float64
}

// Areas is a stacked area chart, with the first layer at the bottom.
type Areas struct {
	Title string
	X, Y  Axis
	// At holds the x values, in rising order.
	At     []float64
	Layers []Layer
	// Stepped holds each value until the next x, as a weight holds until it is
	// changed. The last holds for one more unit of x.
	Stepped bool
	Markers []Marker
}

// SVG implements [Chart].
func (a Areas) SVG() string { return a.draw(fileCanvas(a.Title)) }

// Inline implements [Chart].
func (a Areas) Inline(width int) string { return a.draw(inlineCanvas(a.Title, width)) }

func (a Areas) draw(c *canvas) string {
	at, edges := a.stack()
	if len(at) == 0 || len(a.Layers) == 0 {
		return c.noData()
	}
	var xs, ys extent
	xs.add(at...)
	ys.add(0)
	ys.add(edges[len(a.Layers)]...)
	c.reserveMarkerRow(a.Markers)
	x, y := c.frame(a.X, a.Y, xs, ys)
	names, whole := make([]string, len(a.Layers)), stretch{0, len(at)}
	for i, layer := range a.Layers {
		names[i] = layer.Name
		c.printf(`<polygon points="%s %s" %s stroke="#ffffff" stroke-width="0.5"><title>%s</title></polygon>`,
			whole.points(at, edges[i+1], x, y, forward), whole.points(at, edges[i], x, y, backward), tint(i), escape(layer.Name))
	}
	c.drawMarkers(a.Markers, x, y)
	c.legend(names, x.start, func(i int, x, y float64) {
		c.printf(`<rect x="%.1f" y="%.1f" width="22" height="10" rx="2" %s/>`, x, y-5, tint(i))
	})
	return c.svg()
}

// stack returns the x of each corner, and the heights there of the baseline and of each layer's top.
func (a Areas) stack() (at []float64, edges [][]float64) {
	var columns []int
	for i, x := range a.At {
		if present(x) {
			columns = append(columns, i)
		}
	}
	edges = make([][]float64, len(a.Layers)+1)
	for k, column := range columns {
		corners := []float64{a.At[column]}
		switch stepped := a.Stepped || len(columns) == 1; {
		case stepped && k+1 < len(columns):
			corners = append(corners, a.At[columns[k+1]])
		case stepped:
			corners = append(corners, a.At[column]+1)
		}
		at = append(at, corners...)
		height := 0.0
		for i := range edges {
			if i > 0 && column < len(a.Layers[i-1].Values) {
				if value := a.Layers[i-1].Values[column]; value > 0 && present(height+value) {
					height += value
				}
			}
			edges[i] = append(edges[i], slices.Repeat([]float64{height}, len(corners))...)
		}
	}
	return at, edges
}
