package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Format says how an axis reads its values.
type Format int

// The formats.
const (
	Number  Format = iota
	Integer        // ticks at whole numbers only
	Percent        // 0.25 is shown as 25%
	Month          // year*12 + month - 1, as in champion.Month, shown as "Mar 2025"
	Day            // days since 1970, shown as "5 Mar"
)

// Axis describes one axis. Its range is rounded out from the data.
type Axis struct {
	Label  string
	Format Format
	// Include lists values that the range must cover, such as 0.
	Include []float64
}

// An extent is the range of the values seen.
type extent struct {
	low, high float64
	seen      bool
}

func (e *extent) add(values ...float64) {
	for _, x := range values {
		switch {
		case !present(x):
		case e.seen:
			e.low, e.high = min(e.low, x), max(e.high, x)
		default:
			*e = extent{x, x, true}
		}
	}
}

// A scale maps values from low to high onto positions from start to end.
type scale struct {
	format          Format
	low, high, step float64
	start, end      float64
}

// scale chooses a round step that gives at most about the given number of
// intervals. With outward, the range grows to whole steps.
func (a Axis) scale(e extent, intervals float64, outward bool) scale {
	e.add(a.Include...)
	whole := a.Format == Month || a.Format == Day || a.Format == Integer
	if size := max(-e.low, e.high); e.high-e.low <= max(1e-9*size, 1e-100) {
		pad := size / 10
		if whole && size < 1e9 || size < 1e-90 {
			pad = 1
		}
		if e.low != 0 {
			e.low -= pad
		}
		e.high += pad
	}
	s := scale{format: a.Format, low: e.low, high: e.high}
	least := (e.high - e.low) / intervals
	switch {
	case a.Format == Month && least > 6:
		s.step = 12 * max(roundStep(least/12), 1)
	case a.Format == Month && least > 3:
		s.step = 6
	case a.Format == Month:
		s.step = math.Ceil(least)
	case whole:
		s.step = max(roundStep(least), 1)
	default:
		s.step = roundStep(least)
	}
	if outward {
		s.low, s.high = math.Floor(s.low/s.step+slack)*s.step, math.Ceil(s.high/s.step-slack)*s.step
		s.high = max(s.high, s.low+s.step)
	}
	return s
}

// horizontalScale returns the scale with the most ticks whose labels do not overlap.
// The margins depend on the labels, so span says where a given scale starts and ends.
func (a Axis) horizontalScale(e extent, outward bool, span func(scale) (start, end float64)) (s scale) {
	for intervals := 8.0; intervals >= 2; intervals-- {
		s = a.scale(e, intervals, outward)
		s.start, s.end = span(s)
		if s.at(s.low+s.step)-s.start >= s.widestLabel()+10 {
			break
		}
	}
	return s
}

// slack keeps rounding error from adding or losing a tick.
const slack = 1e-6

// roundStep returns the smallest number of the form 1, 2 or 5 times a power of ten
// that is not below least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least*(1-slack) {
			return factor * power
		}
	}
	return 10 * power
}

func (s scale) at(x float64) float64 {
	return s.start + (x-s.low)/(s.high-s.low)*(s.end-s.start)
}

func (s scale) ticks() []float64 {
	var ticks []float64
	reach := slack * min((s.high-s.low)/s.step, 1)
	for i := math.Ceil(s.low/s.step - reach); i <= s.high/s.step+reach; i++ {
		ticks = append(ticks, i*s.step)
	}
	return ticks
}

func (s scale) label(x float64) string { return s.format.text(x, s.step) }

func (s scale) widestLabel() float64 {
	widest := 0.0
	for _, tick := range s.ticks() {
		widest = max(widest, textWidth(s.label(tick)))
	}
	return widest
}

// text formats x with the decimals needed to show a difference of precision.
func (f Format) text(x, precision float64) string {
	switch {
	case f == Month && x >= 0 && x < 12*10_000:
		month := int(math.Round(x))
		return fmt.Sprintf("%.3s %d", time.Month(month%12+1), month/12)
	case f == Day && math.Abs(x) < 1e6:
		return time.Unix(0, 0).UTC().AddDate(0, 0, int(math.Round(x))).Format("2 Jan")
	case f == Percent:
		return Number.text(100*x, 100*precision) + "%"
	case f == Integer:
		precision = 1
	}
	decimals := max(int(math.Ceil(-math.Log10(precision)-slack)), 0)
	if x == 0 && decimals > 8 {
		return "0"
	}
	if decimals > 8 || math.Abs(x) >= 1e12 {
		return strconv.FormatFloat(x, 'g', 4, 64)
	}
	return Decimals(x, decimals)
}

// Decimals rounds, groups thousands, and gives no sign to what rounds to zero.
func Decimals(x float64, places int) string {
	digits := strconv.FormatFloat(math.Abs(x), 'f', places, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if x < 0 && strings.ContainsAny(digits, "123456789") {
		return "−" + digits
	}
	return digits
}

// frame draws the grid and both axes, and returns their scales.
func (c *canvas) frame(xAxis, yAxis Axis, xs, ys extent) (x, y scale) {
	top := c.bottom + 4
	y = yAxis.scale(ys, 6, true)
	y.start, y.end = top+c.plotHeight, top
	left := c.margin + y.widestLabel() + 8
	for i, line := range wrap(yAxis.Label, c.plotHeight) {
		left += rowHeight
		at, middle := c.margin+10+float64(i)*(fontSize+3), top+c.plotHeight/2
		c.text(at, middle, fmt.Sprintf(`%s transform="rotate(-90 %g %.1f)"`, anchorMiddle, at, middle), line)
	}
	x = xAxis.horizontalScale(xs, false, func(s scale) (start, end float64) { return left, c.width - c.margin - s.widestLabel()/2 })
	for _, tick := range y.ticks() {
		c.rule(x.start, y.at(tick), x.end, y.at(tick), stroke(gridline))
		c.text(left-8, y.at(tick)+4, anchorEnd, y.label(tick))
	}
	c.bottom = y.start
	c.horizontalAxis(x, xAxis.Label)
	return x, y
}

func (c *canvas) horizontalAxis(x scale, label string) {
	c.rule(x.start, c.bottom, x.end, c.bottom, stroke(axisline))
	for _, tick := range x.ticks() {
		c.rule(x.at(tick), c.bottom, x.at(tick), c.bottom+4, stroke(axisline))
		c.text(x.at(tick), c.bottom+18, anchorMiddle, x.label(tick))
	}
	c.bottom += 28
	lines := wrap(label, c.width)
	for _, line := range lines {
		c.text(min((x.start+x.end)/2, c.width-textWidth(lines[0])/2), c.bottom+10, anchorMiddle, line)
		c.bottom += rowHeight
	}
	c.bottom += 2
}

// Marker is a vertical line at an event, such as a promotion.
type Marker struct {
	X     float64
	Label string
}

// reserveMarkerRow leaves a row above the plot for the markers' labels.
func (c *canvas) reserveMarkerRow(markers []Marker) {
	if len(markers) > 0 {
		c.bottom += rowHeight - 4
	}
}

// drawMarkers expects its markers in order from left to right. It leaves out a
// label that would overlap a later one.
func (c *canvas) drawMarkers(markers []Marker, x, y scale) {
	free := c.width
	for _, marker := range slices.Backward(markers) {
		if !(marker.X >= x.low && marker.X <= x.high) {
			continue
		}
		at, label := x.at(marker.X), shorten(marker.Label, c.width/2)
		c.rule(at, y.end-4, at, y.start, stroke(ink)+` stroke-dasharray="4 3"`)
		half := textWidth(label) / 2
		if middle := min(max(at, x.start+half), c.width-half); middle+half <= free {
			c.text(middle, y.end-8, anchorMiddle+` fill="`+ink+`"`, label)
			free = middle - half - 8
		}
	}
}
