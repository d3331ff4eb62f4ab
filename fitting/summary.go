package fitting

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting/internal/smooth"
	"github.com/scorebook/scorebook/scorecard"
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

// selection describes the state's features and bins.
func (s *fitState) selection() Selection {
	chosen := Selection{LeftOut: s.listLeftOut(), Spec: Spec{LeftOut: s.listLeftOut()}}
	if s.options.Spec != nil {
		chosen.Spec.Derived = s.options.Spec.Derived
	}
	for _, f := range s.features {
		spec := f.spec
		spec.Name, spec.Trend, spec.Edges, spec.Groups = f.Name, f.trend, f.edges, f.groups
		if len(spec.Edges)+len(spec.Groups) > 0 {
			spec.MaxBins = 0
		}
		chosen.Spec.Features = append(chosen.Spec.Features, spec)
		if !f.linear {
			chosen.Characteristics = append(chosen.Characteristics, s.characteristic(f))
		}
	}
	return chosen
}

// summary describes the rows and the shared state, and warns of the rows.
func (d *development) summary(shared *fitState) Summary {
	const fewRows = 30
	chosen := shared.selection()
	summary := Summary{Training: d.train.counts, Characteristics: chosen.Characteristics, LeftOut: chosen.LeftOut, Spec: chosen.Spec}
	if n := d.train.counts; min(n.Good, n.Bad) < fewRows {
		d.warn(warnGrave, "only %d good and %d bad loans were fitted on; the card is very uncertain", n.Good, n.Bad)
	} else if good, bad := d.train.effectiveLoans(Good), d.train.effectiveLoans(Bad); min(good, bad) < fewRows {
		d.warn(warnGrave, "the weights are so uneven that the loans tell as much as %.0f good and %.0f bad ones would; "+
			"the card is very uncertain",
			good, bad)
	}
	if d.train.onlyLoansAreWeighted() {
		d.warn(warnCaution, "the financed rows have sample weights and every reject has weight 1, "+
			"so the rejects count as %.1f%% of the applicants; "+
			"if they are a sample too, import them with --weight, which takes a column or one number for the whole file",
			100*d.train.total.rejected/d.train.total.all())
	}
	if where := d.options.Where; where != "" {
		d.warn(warnNote, "the card was fitted on the applicants with %s, and says nothing of others; send only such applications to it", where)
	}
	if d.holdout != nil {
		summary.Holdout = d.holdout.counts
		n := d.holdout.counts
		if !d.holdout.hasBothClasses() {
			d.warn(warnCaution, "the hold-out has %d good and %d bad loans, so the metrics cover the training rows; use --holdout 0",
				n.Good, n.Bad)
		} else if min(n.Good, n.Bad) < fewRows {
			d.warn(warnCaution, "the hold-out has only %d good and %d bad loans; its metrics are very uncertain", n.Good, n.Bad)
		}
	}
	return summary
}

// warnOfFeatures warns of the bins and the uses of the features that were chosen.
func (s *fitState) warnOfFeatures() {
	for _, f := range s.features {
		s.warnings = append(s.warnings, f.warnings...)
		s.warnOfPureBins(f)
		s.warnOfEmptyBins(f)
		s.warnOfUnmetSpec(f)
		s.warnOfUse(f)
	}
	for _, note := range s.design.notes {
		s.warn(warnDropped, "%s", note)
	}
}

func (s *fitState) warnOfEmptyBins(f *feature) {
	for bin, b := range f.bins() {
		isOrdinary := b.Kind == scorecard.RangeBin || b.Kind == scorecard.CategoryBin
		if isOrdinary && s.fallback(f, bin) != "" {
			s.warn(warnEmptyBin, "%s: bin %s holds no loan", f.Name, b.Label())
		}
	}
}

// warnOfUnmetSpec names what a feature's spec asks for and the encoding cannot give.
func (s *fitState) warnOfUnmetSpec(f *feature) {
	switch {
	case s.options.Encoding == Raw && len(f.spec.Edges)+len(f.spec.Groups) == 0 && (f.spec.MaxBins != 0 || f.spec.Trend != ""):
		s.warn(warnIgnored, "%s: --encoding raw makes no bins, so the spec's trend or limit on bins has no effect", f.Name)
	case s.options.Encoding != Smooth && len(f.spec.Edges) > 0 && f.spec.Trend != "" && !f.followsTrend():
		s.warn(warnIgnored, "%s: the bad rates between the spec's edges break its trend (%s), and only --encoding smooth enforces both",
			f.Name, f.spec.Trend)
	}
}

// followsTrend reports whether the bad rates of the ranges have a shape that the spec's trend allows.
func (f *feature) followsTrend() bool {
	var goodRates []float64
	var cells []smooth.Cell
	for _, t := range f.byBin[:len(f.edges)+1] {
		if t.Rows > 0 {
			goodRates = append(goodRates, t.Good/t.Weight())
			cells = append(cells, smooth.Cell{Weight: t.Weight(), Rows: t.Rows})
		}
	}
	if len(cells) < 2 {
		return true
	}
	shaped, _ := smooth.Shaped(goodRates, cells, shapesOf(f.spec.Trend), 0)
	return slices.Equal(shaped, goodRates)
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
		s.warn(warnPureBin, "%s: %s, and %s", f.Name, strings.Join(pure, ", "), remedy)
	}
}

// warnOfUse warns of what could go wrong when the feature decides real applications.
func (s *fitState) warnOfUse(f *feature) {
	for _, c := range append(s.data.inputsOf(f.Column), f.Column) {
		if trait := suggestedTrait(c.Name); trait != "" {
			s.warn(warnProtected, "%s is on the card, and its name suggests %s", c.Name, trait)
		}
	}
	if other := len(f.groups); !f.numeric() && s.options.Method != MethodRelease1 && s.fallback(f, other) == "" {
		s.warn(warnUnseen, "%s", f.Name)
	}
	if s.scoreColumn != nil && newScreener(s.train, s.options.Method).decisionGini(f.Column) >= decisiveGini {
		s.warn(warnCaution, "%s is on the card and looks like another form of the old score; --exclude it if new applications will lack it",
			f.Name)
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
