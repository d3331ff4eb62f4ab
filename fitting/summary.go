package fitting

import (
	"fmt"
	"slices"
	"strings"
)

func (s *fitState) listLeftOut() []LeftOut {
	var list []LeftOut
	for i := range s.data.Columns {
		if c := &s.data.Columns[i]; s.leftOut[c] != "" {
			list = append(list, LeftOut{c.Name, s.leftOut[c]})
		}
	}
	return list
}

func (s *fitState) summary(holdout *sample) Summary {
	const fewRows = 30
	summary := Summary{Training: s.train.counts, LeftOut: s.listLeftOut()}
	summary.Spec.LeftOut = summary.LeftOut
	for _, f := range s.features {
		spec := f.spec
		spec.Name, spec.Trend, spec.Edges, spec.Groups = f.Name, f.trend, f.edges, f.groups
		summary.Spec.Features = append(summary.Spec.Features, spec)
		if !f.linear {
			summary.Characteristics = append(summary.Characteristics, s.characteristic(f))
		}
		s.warnings = append(s.warnings, f.warnings...)
		s.warnOfPureBins(f)
		s.warnOfUse(f)
	}
	s.warnings = append(s.warnings, s.design.notes...)
	if s.curves != nil {
		s.warnings = append(s.warnings, s.curves.wrongSignWarnings()...)
	}
	if n := s.train.counts; min(n.Good, n.Bad) < fewRows {
		s.warn("only %d good and %d bad loans were fitted on; the card is very uncertain", n.Good, n.Bad)
	} else if good, bad := s.train.effectiveLoans(Good), s.train.effectiveLoans(Bad); min(good, bad) < fewRows {
		s.warn("the weights are so uneven that the loans tell as much as %.0f good and %.0f bad ones would; the card is very uncertain", good, bad)
	}
	if s.train.onlyLoansAreWeighted() {
		s.warn("the financed rows have sample weights and every reject has weight 1, so the rejects count as %.1f%% of the applicants; "+
			"if they are a sample too, import them with --weight, which takes a column or one number for the whole file",
			100*s.train.total.rejected/s.train.total.all())
	}
	if where := s.options.Where; where != "" {
		s.warn("the card was fitted on the applicants with %s, and says nothing of others; send only such applications to it", where)
	}
	if holdout != nil {
		summary.Holdout = holdout.counts
		n := holdout.counts
		if !holdout.hasBothClasses() {
			s.warn("the hold-out has %d good and %d bad loans, so the metrics cover the training rows; use --holdout 0", n.Good, n.Bad)
		} else if min(n.Good, n.Bad) < fewRows {
			s.warn("the hold-out has only %d good and %d bad loans; its metrics are very uncertain", n.Good, n.Bad)
		}
	}
	summary.Warnings = s.warnings
	return summary
}

func (s *fitState) warnOfPureBins(f *feature) {
	remedy, leastRows := "that is separation, so it has no coefficient of its own", 1
	switch s.options.Encoding {
	case WoE:
		remedy = "its WoE is smoothed"
	case Smooth: // where a few rows move the points little
		remedy, leastRows = "its WoE is smoothed, and its points follow the feature's curve", s.leastShownRows()
	}
	var pure []string
	for i, bin := range f.bins() {
		if t := f.byBin[i]; t.Pure() && t.Rows >= leastRows && (!f.linear || i > 0) {
			class := "goods"
			if t.Good == 0 {
				class = "bads"
			}
			pure = append(pure, fmt.Sprintf("bin %s holds only %s (%d)", bin.Label(), class, t.Rows))
		}
	}
	if len(pure) > 1 {
		remedy = "for each, " + remedy
	}
	if len(pure) > 0 {
		s.warn("%s: %s; %s", f.Name, strings.Join(pure, ", "), remedy)
	}
}

// warnOfUse warns of what could go wrong when the feature decides real applications.
func (s *fitState) warnOfUse(f *feature) {
	if trait := suggestedTrait(f.Name); trait != "" {
		s.warn("%s is on the card, and its name suggests %s, which lending law may protect; leave it out with --exclude, "+
			"or bar it from every card with `registry portfolio set --protected`", f.Name, trait)
	}
	if other := len(f.groups); !f.numeric() && s.options.Method != MethodRelease1 && s.fallback(f, other) == "" {
		s.warn("%s: a category never seen will earn the points of the %d training loans in the other bin; "+
			"set `unseen: lowest` in the spec to be careful", f.Name, f.byBin[other].Rows)
	}
}

// effectiveLoans returns Kish's effective number of an unpooled sample's good or bad loans.
func (s *sample) effectiveLoans(class Label) float64 {
	var sum, squares float64
	for unit, label := range s.labels[:s.financed] {
		if label == class {
			weight := s.weight(unit)
			sum, squares = sum+weight, squares+weight*weight
		}
	}
	return sum * sum / squares
}

// onlyLoansAreWeighted reports whether the rejects seem to have come without their weights.
func (s *sample) onlyLoansAreWeighted() bool {
	isWeighted := func(weight float64) bool { return weight != 1 }
	return s.weights != nil && s.counts.NotFinanced > 0 &&
		slices.ContainsFunc(s.weights[:s.financed], isWeighted) && !slices.ContainsFunc(s.weights[s.financed:], isWeighted)
}

func (s *sample) hasBothClasses() bool { return s.counts.Good > 0 && s.counts.Bad > 0 }
