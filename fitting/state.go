package fitting

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// A fitState is everything that the strategies of one fit share: the training rows,
// the features with their bins, and the financed-only model. It reads outcomes
// from its training sample alone, never from the Dataset. It serves one goroutine.
type fitState struct {
	ctx     context.Context // a fitState lives within one call
	data    *Dataset
	options Options
	train   *sample

	features []*feature
	design   design
	units    *frame // the training rows, pooled if that makes them far fewer
	base     *glm.Solution

	leftOut  map[*Column]string
	warnings []string

	unpooled *frame
}

// prepare bins and selects features on train, and fits the financed-only model.
// The options must have their defaults and be valid.
func prepare(ctx context.Context, data *Dataset, options Options, train *sample) (*fitState, error) {
	if n := train.counts; n.Good == 0 || n.Bad == 0 {
		return nil, fault.Invalid("the training rows hold %d good and %d bad loans, and a fit needs both classes; "+
			"check %s at import, or widen the dates", n.Good, n.Bad, setting("bad"))
	}
	s := &fitState{ctx: ctx, data: data, options: options, train: train, leftOut: map[*Column]string{}}
	err := s.checkNames()
	if err != nil {
		return nil, err
	}
	s.features, err = selector{s}.candidates()
	if err != nil {
		return nil, err
	}
	return s, selector{s}.fitOwnBins()
}

// fitOwnBins bins each feature on its own, selects among them and fits the
// financed-only model. It serves the encodings woe, dummy and raw.
func (s selector) fitOwnBins() error {
	if err := learnAll(s.ctx, s.features, s.train, s.options); err != nil {
		return err
	}
	if err := s.dropWeak(); err != nil {
		return err
	}
	if s.options.Encoding != Raw && slices.ContainsFunc(s.features, func(f *feature) bool { return !f.named }) {
		if err := s.choose(); err != nil || s.options.Encoding == WoE {
			return err
		}
	}
	return s.fitFinanced(s.options.Encoding, nil)
}

// checkNames refuses a mistake in the strategies' settings at once, so that "all"
// does not take it for a reason to skip.
func (s *fitState) checkNames() error {
	if _, err := s.data.columns(setting("selection-features"), s.options.SelectionFeatures); err != nil {
		return err
	}
	if name := s.options.ScoreColumn; name != "" {
		if _, err := s.data.scoreColumn(name); err != nil {
			return err
		}
	}
	_, err := parseSegments(s.options.Segments, s.data, s.train)
	return err
}

func learnAll(ctx context.Context, features []*feature, train *sample, options Options) error {
	codes, known := make([][]uint8, len(features)), make([]bool, len(features))
	cores.Each(len(features), func(i int) {
		if ctx.Err() == nil {
			codes[i], known[i] = features[i].learn(train, options)
		}
	})
	for i, f := range features {
		if known[i] {
			train.codes[f] = codes[i]
		}
	}
	return ctx.Err()
}

// everyRow returns the training rows unpooled, for strategies that read more of a
// row than its bins.
func (s *fitState) everyRow() *frame {
	if !s.units.pooled {
		return s.units
	}
	if s.unpooled == nil {
		s.unpooled = newFrame(s.train, s.design)
	}
	return s.unpooled
}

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
		summary.Spec.Features = append(summary.Spec.Features, FeatureSpec{f.Name, f.spec.Reason, f.trend, f.edges, f.groups})
		if !f.linear {
			summary.Characteristics = append(summary.Characteristics, f.characteristic(s.train.total.Count))
		}
		s.warnings = append(s.warnings, f.warnings...)
		s.warnOfPureBins(f)
	}
	s.warnings = append(s.warnings, s.design.notes...)
	if n := s.train.counts; min(n.Good, n.Bad) < fewRows {
		s.warn("only %d good and %d bad loans were fitted on; the card is very uncertain", n.Good, n.Bad)
	}
	if holdout != nil {
		summary.Holdout = holdout.counts
		if n := holdout.counts; !holdout.hasBothClasses() {
			s.warn("the hold-out has %d good and %d bad loans, so the metrics cover the training rows; use --holdout 0", n.Good, n.Bad)
		} else if min(n.Good, n.Bad) < fewRows {
			s.warn("the hold-out has only %d good and %d bad loans; its metrics are very uncertain", n.Good, n.Bad)
		}
	}
	summary.Warnings = s.warnings
	return summary
}

func (s *fitState) warnOfPureBins(f *feature) {
	remedy := "its WoE is smoothed"
	if s.options.Encoding != WoE {
		remedy = "that is separation, so it has no coefficient of its own"
	}
	for i, bin := range f.bins() {
		if t := f.byBin[i]; t.Pure() && (!f.linear || i > 0) {
			class := "goods"
			if t.Good == 0 {
				class = "bads"
			}
			s.warn("%s: bin %s holds only %s (%d); %s", f.Name, bin.Label(), class, t.Rows, remedy)
		}
	}
}

func (s *sample) hasBothClasses() bool { return s.counts.Good > 0 && s.counts.Bad > 0 }
