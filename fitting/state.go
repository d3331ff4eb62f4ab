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

	// anchored marks the state of that strategy, in which base is nil.
	anchored bool
	curves   *smoothFit // under the smooth encoding
	// decisionIV sums the candidates' information values for the decision.
	decisionIV float64

	leftOut  map[*Column]string
	warnings []string

	unpooled *frame
}

// prepare bins and selects features on train, and fits the financed-only model.
// The options must have their defaults and be valid.
func prepare(ctx context.Context, data *Dataset, options Options, train *sample) (*fitState, error) {
	s := &fitState{ctx: ctx, data: data, options: options, train: train}
	return s, s.selectFeatures()
}

// prepareAnchored is prepare for the anchored strategy, which has features and bins
// of its own and no financed-only model.
func prepareAnchored(ctx context.Context, data *Dataset, options Options, train *sample) (*fitState, error) {
	if err := strategyNamed(anchoredStrategy).checkRejects(train); err != nil {
		return nil, err
	}
	if err := options.checkAnchored(); err != nil {
		return nil, err
	}
	s := &fitState{ctx: ctx, data: data, options: options, train: train, anchored: true}
	if options.Encoding != Smooth {
		s.warn("anchored always uses the smooth encoding, whatever --encoding says")
		s.options.Encoding = Smooth
	}
	return s, s.selectFeatures()
}

// stateFor returns the state on which a strategy runs: s, or a new one for anchored.
func (s *fitState) stateFor(strategy strategy) (own *fitState, err error) {
	defer recoverTo(&err)
	if strategy.Name != anchoredStrategy || s.anchored {
		return s, nil
	}
	return prepareAnchored(s.ctx, s.data, s.options, s.train)
}

func (s *fitState) selectFeatures() (err error) {
	if n := s.train.counts; n.Good == 0 || n.Bad == 0 {
		return fault.Invalid("the training rows hold %d good and %d bad loans, and a fit needs both classes; "+
			"check %s at import, or widen the dates", n.Good, n.Bad, setting("bad"))
	}
	if err := s.checkNames(); err != nil {
		return err
	}
	s.leftOut = map[*Column]string{}
	if s.features, err = (selector{s}).candidates(); err != nil {
		return err
	}
	if s.options.Encoding == Smooth {
		err = selector{s}.fitSmooth()
	} else {
		err = selector{s}.fitOwnBins()
	}
	if err != nil {
		return err
	}
	return s.applySpecValues()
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
