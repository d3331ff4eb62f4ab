package fitting

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/scorecard"
)

// orderGrades returns the position of each category of an old score. Names such as B3, AA+ or "tier 2" have
// an order of their own, which holds unless the decisions contradict it. Words such as "prime" have none. They
// go by how often they were financed and, where that ties, by how much their applicants resemble the financed.
// Chances gives each training unit's chance of being financed, by its features.
func orderGrades(c *Column, train *sample, chances []float64) []float64 {
	byLevel := c.countLevels(train)[1:]
	likeness := make([]float64, len(c.Levels))
	for unit, p := range chances {
		if level := c.Codes[train.rows[unit]]; level >= 0 {
			likeness[level] += train.weight(unit) * p
		}
	}
	favour, weights := make([]float64, len(c.Levels)), make([]float64, len(c.Levels))
	for level, t := range byLevel {
		favour[level], weights[level] = 1, t.all() // the middle, for a grade that training lacks
		if t.all() > 0 {
			favour[level] = (t.Weight() + likeness[level]) / t.all()
		}
	}
	byDecisions := positionsBy(len(c.Levels), func(a, b int) int {
		return cmp.Or(cmp.Compare(favour[a], favour[b]), cmp.Compare(c.Levels[a], c.Levels[b]))
	})
	codes := parseGrades(c.Levels)
	if codes == nil {
		return byDecisions
	}
	byName := positionsBy(len(codes), func(a, b int) int { return codes[a].compare(codes[b]) })
	// The order by decisions is fitted to them, so it always explains them a little better.
	const allowance, leastAgreement = 0.05, 0.5
	explains := decisionGini(byLevel, byName) >= decisionGini(byLevel, byDecisions)-allowance
	if explains && math.Abs(correlation(byName, byDecisions, weights)) >= leastAgreement {
		return byName
	}
	return byDecisions
}

// positionsBy returns the place of each of n things in an order.
func positionsBy(n int, compare func(a, b int) int) []float64 {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, compare)
	positions := make([]float64, n)
	for position, i := range order {
		positions[i] = float64(position)
	}
	return positions
}

// decisionGini measures how well some values tell the financed from the rejects, whichever way they run.
func decisionGini(counts []binCounts, values []float64) float64 {
	ranks := make(ranking, len(counts))
	for i, t := range counts {
		ranks[i].score = values[i]
		ranks[i].Good, ranks[i].Bad, ranks[i].Rows = t.Weight(), t.rejected, t.allRows()
	}
	slices.SortStableFunc(ranks, func(a, b rank) int { return cmp.Compare(a.score, b.score) })
	return math.Abs(ranks.performance(func(float64) float64 { return 0.5 }).Gini)
}

// A gradeCode is a grade's name taken apart, as "Baa2" or "AA+" or "600-649".
type gradeCode struct {
	letters string
	number  float64
	sign    int // -1 for +, which comes first
}

var (
	gradePattern = lazy.Regexp(`^([a-z]{0,3}) ?(\d+(?:\.\d+)?)? ?([+-]?)$`)
	bandPattern  = lazy.Regexp(`^([<>\[(]?)=? ?(\d+(?:\.\d+)?)\b`)
)

// parseGrades returns nil unless all the names are codes, after any word that they all start with.
func parseGrades(names []string) []gradeCode {
	prefix := scorecard.Fold(names[0])
	for _, name := range names {
		for !strings.HasPrefix(scorecard.Fold(name), prefix) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	prefix = strings.TrimRight(prefix, "0123456789")
	const shortestWord = 3 // the A of A1 and AA is part of the code
	if len(prefix) < shortestWord {
		prefix = ""
	}
	codes := make([]gradeCode, len(names))
	for i, name := range names {
		name = strings.TrimPrefix(scorecard.Fold(name), prefix)
		if match := gradePattern().FindStringSubmatch(name); match != nil {
			codes[i].letters = match[1]
			codes[i].number, _ = strconv.ParseFloat(match[2], 64) // 0 if there is none
			codes[i].sign = map[string]int{"+": -1, "-": 1}[match[3]]
		} else if match := bandPattern().FindStringSubmatch(name); match != nil {
			codes[i].number, _ = strconv.ParseFloat(match[2], 64)
			codes[i].sign = map[string]int{"<": -1, ">": 1}[match[1]]
		} else {
			return nil
		}
	}
	return codes
}

// compare follows the rating agencies, for whom AAA comes before AA, and Baa before Ba and B.
func (g gradeCode) compare(other gradeCode) int {
	initial := func(letters string) string { return letters[:min(len(letters), 1)] }
	return cmp.Or(
		cmp.Compare(initial(g.letters), initial(other.letters)),
		cmp.Compare(len(other.letters), len(g.letters)),
		cmp.Compare(g.letters, other.letters),
		cmp.Compare(g.number, other.number),
		cmp.Compare(g.sign, other.sign),
	)
}
