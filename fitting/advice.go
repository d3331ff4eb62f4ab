package fitting

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// advice returns what a fit has to say of its rejects, given the cards that it made.
func (d *development) advice(shared *fitState, fitted []*fittedModel) (advice warnings) {
	const fewRejects = 0.05 // of the applicants
	total := d.train.total
	lacking := d.notInRejectsFile()
	if len(lacking) > 0 {
		advice.warn(warnGrave, "%s", d.describeLacking(lacking))
	}
	speaksOfRejects := slices.ContainsFunc(fitted, func(m *fittedModel) bool { return m.Report.Metrics.InferredBadRate != nil })
	hasEvidence := slices.ContainsFunc(fitted, func(m *fittedModel) bool { return m.estimate.hasEvidence })
	if total.rejected < fewRejects*total.all() || !speaksOfRejects || hasEvidence {
		return advice
	}
	const caution = "%.0f%% of the applicants were not financed, and without the old score their risk can come out far too low"
	clauses := []string{fmt.Sprintf(caution, 100*total.rejected/total.all())}
	likely := d.likelyScore()
	if len(lacking) == 0 && shared.wouldGainByAnchoring(d.strategies, likely != nil || d.options.ScoreColumn != "") {
		clauses = append(clauses, "try --strategy anchored, which borrows what the old policy knew")
	}
	switch {
	case d.options.ScoreColumn != "":
	case likely != nil:
		clauses = append(clauses,
			fmt.Sprintf("%s looks like that score, and if it cannot be on the new card, give it as --score-column", likely.Name))
	default:
		clauses = append(clauses, "if you kept that score, give it as --score-column")
	}
	advice.warn(warnCaution, "%s", strings.Join(clauses, "; "))
	return advice
}

// describeLacking says which strategies can use which columns, where the rejects' file lacks some.
func (d *development) describeLacking(lacking []string) string {
	var common []string
	for _, c := range d.data.Columns {
		if !c.NotInRejectsFile && c.Type != scorecard.Date {
			common = append(common, c.Name)
		}
	}
	usable := "can use no column"
	if len(common) > 0 {
		usable = "can use only " + listNames(common)
	}
	return fmt.Sprintf("the rejects' file lacks %s, so a strategy that infers from rejects %s; ignore may use them all, "+
		"and then says nothing of the rejects, so --exclude any that was not known at application", listNames(lacking), usable)
}

// decisiveGini is the Gini for the decision from which a column all but fixes it.
const decisiveGini = 0.9

// likelyScore returns the column that looks most like the score which the lender decided by, or nil.
// Such a column all but fixes the decision, or goes far towards it and has the name of a score.
func (d *development) likelyScore() (likeliest *Column) {
	const tellingGini = 0.5
	screener := newScreener(d.train, d.options.Method)
	best := 0.0
	for i := range d.data.Columns {
		c := &d.data.Columns[i]
		if c.Type == scorecard.Date || c.Formula != "" || len(c.Levels) > maxGroups {
			continue
		}
		gini := screener.decisionGini(c)
		if gini < tellingGini {
			continue
		}
		if suggestsScore(c.Name) {
			gini += decisiveGini - tellingGini
		}
		if gini >= decisiveGini && gini > best && screener.screen(c) == "" {
			likeliest, best = c, gini
		}
	}
	return likeliest
}

// decisionGini measures how well a column's values tell the financed from the rejects. It
// is 0 unless most of both have a value, and there are enough distinct ones for a score.
func (p screener) decisionGini(c *Column) float64 {
	const fewestValues = 4
	counts := map[float64]*binCounts{}
	for _, units := range [][]int{p.financed, p.rejected} {
		scored := 0
		for _, unit := range units {
			row := p.train.rows[unit]
			if !c.hasScore(row) {
				continue
			}
			value := c.sortable(int(row))
			if counts[value] == nil {
				counts[value] = &binCounts{}
			}
			p.train.add(counts[value], unit)
			scored++
		}
		if scored < max(len(units)/2, minEvidence) {
			return 0
		}
	}
	if len(counts) < fewestValues || c.Type == scorecard.Categorical && len(counts) > (len(p.financed)+len(p.rejected))/minEvidence {
		return 0
	}
	values := slices.Sorted(maps.Keys(counts))
	byValue := make([]binCounts, len(values))
	for i, value := range values {
		byValue[i] = *counts[value]
		if c.Type == scorecard.Categorical {
			values[i] = byValue[i].rejected / byValue[i].all()
		}
	}
	return decisionGini(byValue, values)
}
