package fitting

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/scorecard"
)

// An evaluator measures the cards of one fit.
type evaluator struct {
	state            *fitState
	holdout, control *sample               // either may be nil
	evaluations      map[string]evaluation // by digest: several strategies give the same card
}

type evaluation struct {
	metrics Metrics
	// train ranks the training rows, and covered those that the metrics cover.
	train, covered ranking
}

// evaluator returns the evaluator of this state's cards.
func (s *fitState) evaluator() *evaluator {
	if s.measuring == nil {
		s.measuring = newEvaluator(s, s.holdout)
	}
	return s.measuring
}

func newEvaluator(s *fitState, holdout *sample) *evaluator {
	ev, covered := &evaluator{state: s, evaluations: map[string]evaluation{}}, s.train
	if holdout != nil && holdout.hasBothClasses() {
		ev.holdout, covered = holdout, holdout
	}
	if control := covered.controlGroup(s.data); control != nil && control.hasBothClasses() {
		ev.control = control
	}
	return ev
}

// controlGroup returns the financed rows that were approved regardless of score,
// or nil if the Dataset marks none.
func (s *sample) controlGroup(data *Dataset) *sample {
	if !slices.Contains(data.Control, true) {
		return nil
	}
	return s.where(data, func(row int32, label Label) (Label, bool) { return label, label != Unknown && data.Control[row] })
}

// rank scores a sample with one of this fit's cards.
func (s *fitState) rank(card *scorecard.Card, of *sample) ranking {
	scores, steps := s.scores(card, of), 100.0
	if s.options.Encoding == Raw {
		steps = 2000 / s.options.Scaling.PDO
	}
	if ranks := rankOnGrid(scores, of, steps); ranks != nil {
		return ranks
	}
	if s.options.Encoding != Raw {
		for unit, score := range scores {
			scores[unit] = roundTo(score, steps)
		}
	}
	return rankExactly(scores, of)
}

func (ev *evaluator) evaluation(card *scorecard.Card) evaluation {
	if v, known := ev.evaluations[card.Digest()]; known {
		return v
	}
	samples := []*sample{ev.state.units.sample, ev.holdout, ev.control}
	rankings, measured := make([]ranking, len(samples)), make([]Performance, len(samples))
	cores.Each(len(samples), func(i int) {
		if samples[i] != nil {
			rankings[i] = ev.state.rank(card, samples[i])
			measured[i] = rankings[i].performance(card.PBad)
		}
	})
	train, holdout, control := measured[0], measured[1], measured[2]
	v := evaluation{
		metrics: Metrics{Performance: train, Covers: "financed training rows", TrainGini: train.Gini},
		train:   rankings[0],
		covered: rankings[0],
	}
	if ev.holdout != nil {
		v.covered = rankings[1]
		v.metrics.Performance, v.metrics.Covers, v.metrics.GiniGap = holdout, "financed hold-out rows", new(train.Gini-holdout.Gini)
	}
	if ev.control != nil {
		v.metrics.Control = &control
	}
	ev.evaluations[card.Digest()] = v
	return v
}

// inferRisks returns the bad rate that a strategy infers for the training rejects, and the risks of the rejects
// beside the covered rows. A card seldom tells rejects from loans, so its own probabilities for them fall
// short of what was inferred. Their odds are therefore scaled to give that bad rate.
func (ev *evaluator) inferRisks(card *scorecard.Card, e *estimate) (badRate float64, covered rejectRisks) {
	v := ev.evaluation(card)
	byCard := v.train.rejectRisks(card.PBad, 1)
	if e.rejectsBadRate == nil {
		return byCard.badRate(1), v.covered.rejectRisks(card.PBad, 1)
	}
	if e.probabilities != nil {
		return *e.rejectsBadRate, ev.risksByRow(card, e.probabilities)
	}
	return *e.rejectsBadRate, v.covered.rejectRisks(card.PBad, byCard.oddsFor(*e.rejectsBadRate))
}

// risksByRow returns the rejects beside the covered rows, each with the probability that a strategy gives it.
func (ev *evaluator) risksByRow(card *scorecard.Card, probabilities func(rows []int32) []float64) (rejects rejectRisks) {
	covered := cmp.Or(ev.holdout, ev.state.train)
	scores := ev.state.scores(card, covered)
	for i, good := range probabilities(covered.rows[covered.financed:]) {
		unit := covered.financed + i
		// The ranking's scores have two decimals, and may differ from these in the last bit.
		rejects = append(rejects, rejectRisk{scores[unit] + 0.001, covered.weight(unit), 1 - good})
	}
	return rejects
}

// measure fills in a model's metrics and gains, and warns of what they show.
func (ev *evaluator) measure(model *fittedModel, strategy strategy) {
	const wideGap = 0.1
	card, report := model.Card, &model.Report
	v, total := ev.evaluation(card), ev.state.train.total
	inferred, rejects := ev.inferRisks(card, model.estimate)
	report.Metrics = v.metrics
	report.Gains = v.covered.gains(card.PBad, rejects)
	m := &report.Metrics
	if m.GiniGap != nil && *m.GiniGap > wideGap {
		model.warnings = append(model.warnings, warning{
			kind: warnCaution,
			item: fmt.Sprintf("Gini falls from %.3f in training to %.3f on the hold-out; the card may be overfitted", m.TrainGini, m.Gini),
			gist: fmt.Sprintf("Gini falls by more than %g from training to the hold-out; the card may be overfitted", wideGap),
		})
	}
	model.warnOfBlanks()
	m.OverallBadRate = total.Bad / total.Weight()
	if total.rejected == 0 {
		return
	}
	m.InferredBadRate, m.OverallBadRate = &inferred, (total.Bad+inferred*total.rejected)/total.all()
	ratio := total.Good / total.Bad * inferred / (1 - inferred)
	if isFinite(ratio) {
		m.OddsRatio = &ratio
	}
	if strategy.infers && (ratio < 2 || ratio > 4) {
		w := warning{kind: warnOddsRatio, gist: "below it"}
		if ratio > 4 {
			w.gist = "above it"
		}
		w.item = fmt.Sprintf("it is %.2f, as the rejects are taken to be %.1f%% bad, against %.1f%% of the financed",
			ratio, 100*inferred, 100*total.Bad/total.Weight())
		model.warnings = append(model.warnings, w)
	}
}

// warnOfBlanks warns if an ordinary cut-off would approve an application with every
// field blank. That happens where the training loans with missing values did well.
func (m *fittedModel) warnOfBlanks() {
	const ordinaryApproval, remedy = 0.85, "; set `missing: lowest` in the spec"
	blank, gains := m.Card.Score(nil), m.Report.Gains
	i := slices.IndexFunc(gains, func(g Gain) bool { return g.Cutoff <= blank })
	if i < 0 || gains[i].ApprovalRate > ordinaryApproval {
		return
	}
	m.warnings = append(m.warnings, warning{
		kind: warnCaution,
		item: fmt.Sprintf("an application with every field blank scores %.0f, enough for a cut-off that approves %.0f%%",
			blank, 100*gains[i].ApprovalRate) + remedy,
		gist: "an application with every field blank would pass an ordinary cut-off" + remedy,
	})
}
