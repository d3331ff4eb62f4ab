package scorecard

// AppendPoints appends the points of [Card.Lines], one for each feature, without the cost of their text.
func (c *Card) AppendPoints(points []float64, values []Value) []float64 {
	for i := range c.terms {
		points = append(points, c.points(values, i, c.terms[i].lookup.Index(valueAt(values, i))))
	}
	return points
}
