package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

func (im *importer) warn(format string, args ...any) {
	im.summary.Warnings = append(im.summary.Warnings, fmt.Sprintf(format, args...))
}

// checkLabels ends a pass. With a list of good labels every label has been recognised,
// so a file may then lack one, such as a month without a bad loan.
func (im *importer) checkLabels() error {
	o := im.options
	// Where every decision is listed, a misspelt value can hide none. So the flags of a
	// lender's usual file also serve for one that holds only policy declines.
	allListed := im.summary.PolicyDeclined > 0 && im.decisions.unlisted() == 0
	if err := im.decisions.checkMatched(); err != nil && !allListed {
		return err
	}
	if withOutcomes := im.decisions.list(im.declined.seemsFinanced); withOutcomes != "" {
		im.warn("these decisions count as declined, so the outcomes in their rows are left out: %s; "+
			"add them to --financed if they were financed",
			withOutcomes)
	} else if alike := im.decisions.list(resembles(o.Financed)); alike != "" {
		im.warn("these decisions count as declined, though they contain a value of --financed: %s; add them to it if they were financed", alike)
	}
	if len(o.Good) > 0 || o.NotFinanced || allListed && im.summary.Financed == 0 {
		return nil
	}
	if alike := im.outcomes.list(resembles(o.Bad)); alike != "" {
		im.warn("these outcomes count as good, though they contain a value of --bad: %s; add them to it if they are bad", alike)
	}
	if im.outcomes.unlisted() > 1 {
		im.warn("these outcomes all count as good: %s; list the good ones with --good to refuse any other, and unfinished loans with --open",
			im.outcomes.list(isUnlisted))
	}
	// A bad label must match, in case it is misspelt. That cannot hide a bad loan where every label says good.
	notPlainlyGood := func(label *seenLabel) bool { return !label.missing && labelKey(label.text) != string(Good) }
	if im.outcomes.unlisted() == 1 && im.outcomes.list(notPlainlyGood) == "" {
		im.warn("no outcome matches --bad: every loan in the file is good")
		return nil
	}
	return im.outcomes.checkMatched()
}

// declinedOutcomes is what the column of outcomes holds on the rows that count as declined.
type declinedOutcomes struct {
	byDecision map[string]*outcomesOfDecision
	anyBlank   bool
}

type outcomesOfDecision struct {
	anyBad      bool
	lastOutcome string
}

func (im *importer) noteDeclined(row tabular.Row) {
	if im.column.outcome == absent || im.column.outcome == im.column.decision || im.options.NotFinanced {
		return
	}
	decision, outcome := row.Cells[im.column.decision], row.Cells[im.column.outcome]
	if tabular.IsMissing(outcome) {
		im.declined.anyBlank = true
		return
	}
	seen := im.declined.byDecision[decision]
	if seen == nil {
		seen = &outcomesOfDecision{}
		im.declined.byDecision[strings.Clone(decision)] = seen
	}
	if !seen.anyBad && outcome != seen.lastOutcome {
		seen.lastOutcome = outcome
		seen.anyBad = im.outcomes.byKey[labelKey(outcome)] == string(Bad)
	}
}

// seemsFinanced chooses the decisions whose rows have real outcomes. Many files fill in
// every reject's outcome with a 0 that means nothing, but none calls a reject bad.
func (d declinedOutcomes) seemsFinanced(decision *seenLabel) bool {
	seen := d.byDecision[decision.text]
	return seen != nil && (seen.anyBad || d.anyBlank)
}

// summariseFeatures lists the file's features, and warns of any that seem not to be meant.
func (im *importer) summariseFeatures(s *schema) {
	for _, c := range im.features.columns {
		f := s.features[c.position]
		if im.survey.Missing[c.column] == im.survey.Rows {
			im.warn("column %q is empty", f.name)
		}
		flag := scorecard.Fold(f.name)
		if !im.options.AddColumns && (flag == "id" && im.options.ID == "" || flag == "date" && im.options.Date == "") {
			im.warn("column %q is a feature; to make it the application's %s, give --%[2]s %[1]s", f.name, flag)
		}
		im.summary.Features = append(im.summary.Features,
			FeatureSummary{f.name, cmp.Or(f.format.Type, scorecard.Numeric), im.survey.Missing[c.column]})
	}
	words := tabular.Words("").With(im.options.Missing...)
	for _, more := range im.options.MissingByColumn {
		words = words.With(more...)
	}
	for _, word := range words.List() {
		if !slices.Contains(im.survey.MissingWords.List(), word) {
			im.warn("--missing %q matches no cell of a feature in this file", word)
		}
	}
}

// warnOfGaps warns of what the file or its options lack. It takes the number of features that the
// portfolio had before.
func (h *historyImport) warnOfGaps(known int) {
	s, inFile := &h.summary, make([]bool, len(h.schema.features))
	for _, c := range h.features.columns {
		inFile[c.position] = true
	}
	var lacking []string
	for position, f := range h.schema.features {
		if !inFile[position] {
			lacking = append(lacking, f.name)
		}
	}
	switch {
	case known > 0 && len(lacking) == known && len(h.features.columns) > 0:
		h.warn("the file shares no column with portfolio %s, whose features are %q; if it is another product's, retract it and give --portfolio",
			h.portfolio.name, lacking)
	case len(lacking) > 0 && s.PolicyDeclined < s.Rows:
		h.warn("the file lacks the portfolio's features %q, which count as missing in its rows", lacking)
	}
	if h.column.date == absent {
		s.Warnings = append(s.Warnings, h.warnOfUndatedApplications()...)
	}
	if open := s.Financed - s.Good - s.Bad; open > 0 {
		h.warn("no outcome for %s: they stay out of training until `registry outcomes` reports one", plural.Of(open, "financed application"))
	}
	if h.column.id == absent && known > 0 && s.Added > 0 {
		h.warn("without --id, an application that an earlier file also held counts twice")
	}
	if added := h.schema.features[known:]; len(added) > 0 && known > 0 && s.Added < s.Rows {
		h.warn("the rows on record already do not gain the new features %q; give them those with --add-columns",
			mapSlice(added, func(f feature) string { return f.name }))
	}
}

// warnOfMixedWeights warns where loans have sample weights and rejects have none, or the
// reverse. Reject inference would then see the wrong share of rejects.
func (h *historyImport) warnOfMixedWeights(r readTx) error {
	imports, err := r.Imports()
	if err != nil || h.summary.Added == 0 {
		return err
	}
	s := h.summary
	hasLoans, hasRejects := s.Financed > 0, s.NotFinanced > s.PolicyDeclined+s.NotTakenUp
	for _, earlier := range imports {
		stored, err := earlier.Options.Decode("import")
		if err != nil {
			return err
		}
		o := ImportOptions(stored)
		hadLoans := !o.NotFinanced && (o.Outcome != "" || len(o.Financed) > 0)
		hadRejects := o.NotFinanced || len(o.Financed) > 0
		loansMeetRejects := hasLoans && hadRejects || hasRejects && hadLoans
		if o.Bureau != "" || (o.Weight == "") == (h.options.Weight == "") || !loansMeetRejects {
			continue
		}
		weighted, unweighted := earlier.File, h.Name()
		if o.Weight == "" {
			weighted, unweighted = h.Name(), earlier.File
		}
		h.warn("%s has sample weights and %s has none, so each of its rows weighs 1 and the share of rejects may be wrong; "+
			"if it is a sample too, retract it and import it with --weight COLUMN, or with one weight for all its rows, as in --weight 30",
			weighted, unweighted)
		return nil
	}
	return nil
}
