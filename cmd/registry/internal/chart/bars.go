package chart

import "math"

// Bar is one horizontal bar.
type Bar struct {
	Label string
	Value float64
	// Low and High draw a whisker, where Low is below High.
	Low, High float64
	// Highlight gives the bar a second colour, as for a breach or a leader.
	Highlight bool
}

func (b Bar) hasWhisker() bool { return present(b.Low) && present(b.High) && b.Low < b.High }

// Bars is a chart of horizontal bars that start at zero, the first at the top.
type Bars struct {
	Title string
	X     Axis
	Bars  []Bar
}

// SVG implements [Chart].
func (b Bars) SVG() string { return b.draw(fileCanvas(b.Title)) }

// Inline implements [Chart].
func (b Bars) Inline(width int) string { return b.draw(inlineCanvas(b.Title, width)) }

func (b Bars) draw(c *canvas) string {
	const pitch, thickness = 24.0, 16.0
	longestLabel := min(c.width*0.36, 240)
	if len(b.Bars) == 0 {
		return c.noData()
	}
	var xs extent
	xs.add(0)
	for _, bar := range b.Bars {
		xs.add(bar.Value)
		if bar.hasWhisker() {
			xs.add(bar.Low, bar.High)
		}
	}
	x := b.X.scale(xs, 6, true)
	values := make([]string, len(b.Bars))
	labelWidth, valueWidth := 0.0, 0.0
	for i, bar := range b.Bars {
		values[i] = "n/a"
		if present(bar.Value) {
			values[i] = x.format.text(bar.Value, x.step/20)
		}
		labelWidth, valueWidth = max(labelWidth, min(textWidth(bar.Label), longestLabel)), max(valueWidth, textWidth(values[i]))
	}
	x = b.X.horizontalScale(xs, true, func(s scale) (start, end float64) {
		return c.margin + max(labelWidth+10, s.widestLabel()/2), c.width - c.margin - valueWidth - 14
	})
	top := c.bottom
	c.bottom += pitch*float64(len(b.Bars)) + 4
	for _, tick := range x.ticks() {
		c.rule(x.at(tick), top, x.at(tick), c.bottom, stroke(gridline))
	}
	for i, bar := range b.Bars {
		middle := top + (float64(i)+0.5)*pitch
		c.text(x.start-10, middle+4, anchorEnd+` fill="`+ink+`"`, shorten(bar.Label, longestLabel))
		c.text(c.width-c.margin, middle+4, anchorEnd, values[i])
		fill := tint(0)
		if bar.Highlight {
			fill = tint(1)
		}
		if present(bar.Value) {
			c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%g" %s><title>%s: %s</title></rect>`,
				x.at(min(bar.Value, 0)), middle-thickness/2, math.Abs(x.at(bar.Value)-x.at(0)), thickness, fill, escape(bar.Label), values[i])
		}
		if bar.hasWhisker() {
			c.printf(`<path d="M%.1f %.1fv8m0 -4H%.1fm0 -4v8" fill="none" stroke-width="1.5" %s/>`, x.at(bar.Low), middle-4,
				x.at(bar.High), stroke(ink))
		}
	}
	c.rule(x.at(0), top, x.at(0), c.bottom, stroke(axisline))
	c.horizontalAxis(x, b.X.Label)
	return c.svg()
}
