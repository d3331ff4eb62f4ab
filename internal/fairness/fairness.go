// Package fairness compares how often groups of applicants are approved, and finds the
// features of a card that carry a gap between them. It measures, and makes no legal claim.
package fairness

import (
	"cmp"
	"math"
	"slices"
)

// Group holds the running sums of one group of applicants. Set its name, and add applications.
type Group struct {
	Name string
	// Unnamed marks a remainder, such as those whose value is missing. It is never
	// the reference while a named group is large enough.
	Unnamed bool

	applications, approvals int
	// weight is the sum of the weights, and the other two are the sums of their squares and over the approved.
	weight, weightSquared, approvedWeight float64
	// points holds the weighted sum of each feature's points.
	points []float64
}

// Add counts an application with its sample weight. Points holds what each feature of the
// card gave it, in the same order every time, or is nil where no one card decided.
func (g *Group) Add(approved bool, weight float64, points []float64) {
	if weight <= 0 {
		return
	}
	g.applications++
	g.weight += weight
	g.weightSquared += weight * weight
	if approved {
		g.approvals++
		g.approvedWeight += weight
	}
	if g.points == nil {
		g.points = make([]float64, len(points))
	}
	for i, p := range points {
		g.points[i] += weight * p
	}
}

// Merge adds the applications of another group, which were given the same features' points.
func (g *Group) Merge(other Group) {
	g.applications += other.applications
	g.approvals += other.approvals
	g.weight += other.weight
	g.weightSquared += other.weightSquared
	g.approvedWeight += other.approvedWeight
	if g.points == nil && other.points != nil {
		g.points = make([]float64, len(other.points))
	}
	for i, p := range other.points {
		g.points[i] += p
	}
}

// proportion allows for unequal weights by Kish's effective sample size.
func (g *Group) proportion() proportion {
	return proportion{rate: min(1, g.approvedWeight/g.weight), size: g.weight * g.weight / g.weightSquared}
}

// Comparison sets one group beside the reference group. Its intervals are at 95%.
type Comparison struct {
	Group                  string
	Applications, Approved int
	// Rate is the weighted share approved.
	Rate, RateLow, RateHigh float64
	// Reference is set for the group that the others are compared with.
	Reference bool
	// Ratio is Rate over the reference group's. It and its interval are nil if that group has no approval.
	Ratio, Low, High *float64
	// ScoreGap is the mean score less the reference group's, and Gaps splits it exactly among
	// the features, the most negative first.
	ScoreGap float64
	Gaps     []Gap
}

// Gap is a feature's mean points in a group, less its mean points in the reference group.
type Gap struct {
	Feature string
	Points  float64
}

// A group must have this many applications, and this share of all, to be the reference.
// Otherwise a handful of lucky applicants would set the standard for everyone.
const (
	minReferenceSize  = 30
	minReferenceShare = 0.02
)

// Compare sets each group that has applications beside the one most often approved.
// Features names the points that the groups were given.
func Compare(groups []Group, features []string) []Comparison {
	groups = slices.DeleteFunc(slices.Clone(groups), func(g Group) bool { return g.applications == 0 })
	if len(groups) == 0 {
		return nil
	}
	reference := referenceOf(groups)
	comparisons := make([]Comparison, len(groups))
	for i := range groups {
		comparisons[i] = groups[i].compare(reference, features)
	}
	return comparisons
}

// referenceOf returns the most approved of the groups that are large enough, or else the largest.
func referenceOf(groups []Group) *Group {
	total := 0
	for _, g := range groups {
		total += g.applications
	}
	var best *Group
	largest := &groups[0]
	for i := range groups {
		g := &groups[i]
		if g.applications > largest.applications {
			largest = g
		}
		eligible := !g.Unnamed && g.applications >= minReferenceSize && float64(g.applications) >= minReferenceShare*float64(total)
		if eligible && (best == nil || g.proportion().rate > best.proportion().rate) {
			best = g
		}
	}
	return cmp.Or(best, largest)
}

func (g *Group) compare(reference *Group, features []string) Comparison {
	own, standard := g.proportion(), reference.proportion()
	c := Comparison{Group: g.Name, Applications: g.applications, Approved: g.approvals, Rate: own.rate, Reference: g == reference}
	c.RateLow, c.RateHigh = own.wilson()
	if standard.rate > 0 {
		low, high := 1.0, 1.0
		if !c.Reference {
			low, high = ratioInterval(own, standard)
		}
		c.Ratio, c.Low, c.High = new(own.rate/standard.rate), &low, &high
	}
	for i, feature := range features {
		const rounding = 1e-9
		if gap := g.points[i]/g.weight - reference.points[i]/reference.weight; math.Abs(gap) > rounding {
			c.ScoreGap += gap
			c.Gaps = append(c.Gaps, Gap{feature, gap})
		}
	}
	slices.SortStableFunc(c.Gaps, func(a, b Gap) int { return cmp.Compare(a.Points, b.Points) })
	return c
}
