package fitting

import (
	"context"
	"slices"
	"strings"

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
	holdout *sample // may be nil; only the evaluator reads it
	learner learner

	features []*feature
	design   design
	units    *frame        // the training rows, pooled if that makes them far fewer
	base     *glm.Solution // nil unless the learner is fromLoans

	curves *smoothFit // under the smooth encoding
	// decisionIV sums the candidates' information values for the decision.
	decisionIV float64
	// scoreColumn is the old score, if the learner learns from it.
	scoreColumn *Column

	leftOut map[*Column]string
	// displaced gives, for a column left out for its correlation with another, that other.
	displaced map[*Column]*Column
	warnings

	unpooled  *frame
	measuring *evaluator
}

func (s *fitState) selectFeatures() error {
	if n := s.train.counts; n.Good == 0 || n.Bad == 0 {
		return fault.Invalid("the training rows hold %d good and %d bad loans, and a fit needs both classes; "+
			"check %s at import, or widen the dates", n.Good, n.Bad, setting("bad"))
	}
	if err := s.checkNames(); err != nil {
		return err
	}
	s.leftOut = map[*Column]string{}
	candidates, err := selector{s}.candidates()
	if err != nil {
		return err
	}
	if err := (selector{s}).chooseAmong(candidates); err != nil {
		return err
	}
	return s.applySpecValues()
}

// chooseAmong selects and bins the features. A feature may lose its place to one that it correlates
// with, which is then dropped itself. The choice is then made again without that one.
func (s selector) chooseAmong(candidates []*feature) error {
	warned := slices.Clone(s.warnings)
	for {
		s.features, s.curves, s.decisionIV = nil, nil, 0
		s.displaced = map[*Column]*Column{}
		s.warnings = slices.Clone(warned)
		for _, f := range candidates {
			delete(s.leftOut, f.Column)
			s.features = append(s.features, f.unbinned())
		}
		choose := s.fitOwnBins
		if s.options.Encoding == Smooth {
			choose = s.fitSmooth
		}
		if err := choose(); err != nil {
			return err
		}
		usurpers := s.droppedUsurpers()
		if len(usurpers) == 0 || s.options.Method <= methodRelease2 {
			return nil
		}
		for _, f := range candidates {
			if f.named && usurpers[f.Column] {
				warned.warn(warnDropped, "%s is left out: %s", f.Name, s.leftOut[f.Column])
			}
		}
		candidates = slices.DeleteFunc(candidates, func(f *feature) bool { return usurpers[f.Column] })
	}
}

// droppedUsurpers returns the columns that displaced another, and then left the card for a fault of their own.
// It also puts right the reason of a column whose rival was displaced in turn.
func (s selector) droppedUsurpers() map[*Column]bool {
	usurpers := map[*Column]bool{}
	for loser, rival := range s.displaced {
		switch {
		case s.leftOut[loser] == "" || s.leftOut[rival] == "":
		case s.displaced[rival] == nil:
			usurpers[rival] = true
			fallthrough
		default:
			s.leftOut[loser] = strings.Replace(s.leftOut[loser], "which is kept", "which was kept at that step", 1)
		}
	}
	return usurpers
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
