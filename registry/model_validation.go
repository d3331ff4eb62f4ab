package registry

import (
	"context"
	"slices"
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
)

// Validation is what a validator asks of a card, in the order of asking. The version's
// [ModelDetail] has the rest: its sample's definition, its coefficients and its approvals.
type Validation struct {
	// Model is the version's full name, such as pd@3.
	Model string `json:"model"`
	// Samples is empty if the card can score no application on record. The first is the one that
	// Candidates, Features and Correlations describe, and against which stability is measured.
	Samples    []ValidationSample  `json:"samples"`
	Candidates []Candidate         `json:"candidates"`
	Features   []ValidationFeature `json:"features"`
	// Correlations are between the points of the Features, in their order. One is nil where
	// a feature's points do not vary. They are left out for a card of over 100 features.
	Correlations [][]*float64 `json:"correlations"`
	// TestedOn names the sample of Cutoffs and Swaps: the hold-out, if there is one.
	TestedOn  Part           `json:"tested_on,omitempty"`
	Economics CardEconomics  `json:"economics"`
	Cutoffs   []fitting.Gain `json:"cutoffs"`
	Swaps     []SwapAnalysis `json:"swaps"`
	Warnings  []string       `json:"warnings"`
}

// ValidationSample is some applicants, and how the card does on them.
type ValidationSample struct {
	Sample Part `json:"sample"`
	// First and Last are the dates of its earliest and its latest application.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Volume
	Months []MonthProfile `json:"months"`
	// Performance is nil without a loan.
	Performance *evaluation.Figures `json:"performance"`
	// PSI is the score's population stability index against the first sample, which has none.
	PSI *float64 `json:"psi"`
}

// scoredSample is the rows of one part, with what the card makes of them.
type scoredSample struct {
	part   Part
	data   *fitting.Dataset
	places []int32
	scores []float64
	// labels has those that the strategy gave, by row. It is nil outside training, or where none were asked for.
	labels []fitting.TrainingRow
}

// validator builds a [Validation].
type validator struct {
	*Validation
	portfolio *Portfolio
	detail    *ModelDetail
	card      *parsedCard
	samples   []*scoredSample
}

// Validation puts together a version's validation pack from the record. It stores nothing.
// Where the strategy inferred labels for rejects, it fits the version again to find them.
func (p *Portfolio) Validation(ctx context.Context, model string) (*Validation, error) {
	detail, err := p.Model(ctx, model)
	if err != nil {
		return nil, err
	}
	v := &validator{portfolio: p, detail: detail, card: newParsedCard(detail.Card)}
	v.Validation = &Validation{
		Model: detail.Label(), Samples: []ValidationSample{}, Candidates: []Candidate{}, Features: []ValidationFeature{},
		Correlations: [][]*float64{}, Cutoffs: []fitting.Gain{}, Swaps: []SwapAnalysis{}, Warnings: []string{},
	}
	if v.Economics, err = p.Economics(ctx, detail.Label()); err != nil {
		return nil, err
	}
	if err := v.loadSamples(ctx); err != nil {
		return nil, err
	}
	if len(v.samples) == 0 {
		why := "the portfolio has no history that the card could be tried on"
		if v.card.external != nil {
			why = "no past application has the model's probability in " + v.card.inputs[0]
		}
		v.Warnings = append(v.Warnings, why+", so nothing is measured")
		return v.Validation, nil
	}
	for _, step := range []func(context.Context) error{v.measureSamples, v.analyseFeatures, v.listCandidates, v.testCutoffs} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return v.Validation, nil
}

func (v *validator) loadSamples(ctx context.Context) error {
	own := v.detail.Sample
	present := Sample{AsOf: later(time.Now(), v.detail.At)}
	if own != nil {
		present.From = own.From
	}
	data, places, err := v.portfolio.datasetWithPlaces(ctx, &present)
	if err != nil {
		return err
	}
	now := &runRows{data: data, places: places, parts: make([]Part, len(places))}
	if own == nil {
		v.add(now, PartHistory, allRows(data))
		if len(v.samples) > 0 && v.detail.mayHaveSeen(v.samples[0].data) {
			v.Warnings = append(v.Warnings, "the card was made elsewhere, and may have learnt from these loans, which would flatter it")
		}
		return nil
	}
	developed, err := v.loadDevelopment(ctx)
	if err != nil {
		return err
	}
	return v.addLater(ctx, now, developed)
}

func (v *validator) loadDevelopment(ctx context.Context) (*runRows, error) {
	fitted := v.detail.founder()
	rows, err := v.portfolio.rowsOfRun(ctx, fitted.Origin)
	if err != nil {
		return nil, err
	}
	if slices.Contains(rows.data.Labels, fitting.Unknown) {
		if err := v.portfolio.addLabels(ctx, fitted, rows); err != nil {
			return nil, err
		}
	}
	v.Warnings = append(v.Warnings, rows.warnings()...)
	for _, part := range []Part{PartDevelopment, PartTraining, PartHoldout} {
		v.add(rows, part, slices.DeleteFunc(allRows(rows.data), func(row int) bool { return rows.parts[row] != part }))
	}
	return rows, nil
}

// addLater adds the applicants who are on record now, meet the card's condition, and were not read by its fit.
func (v *validator) addLater(ctx context.Context, now, developed *runRows) error {
	moved, err := view(ctx, v.portfolio, readTx.movedPlaces)
	if err != nil {
		return err
	}
	read := slices.Clone(developed.places)
	for i, place := range read {
		if current, hasMoved := moved[place]; hasMoved {
			read[i] = current
		}
	}
	slices.Sort(read)
	rows, err := rowsWhere(now.data, v.detail.Sample.Where)
	if err != nil {
		return nil //nolint:nilerr // the condition held at the fit, so its rows or its column are no longer on record
	}
	v.add(now, PartLater, slices.DeleteFunc(rows, func(row int) bool {
		_, wasRead := slices.BinarySearch(read, now.places[row])
		return wasRead
	}))
	return nil
}

// add makes a sample of those of some rows that the card can score, unless there are none.
func (v *validator) add(from *runRows, part Part, rows []int) {
	rows = scorableRows(from.data, rows, v.card)
	if len(rows) == 0 {
		return
	}
	s := &scoredSample{part: part, data: subset(from.data, rows), places: pickRows(from.places, rows)}
	s.scores = scoresOf(s.data, v.card)
	if part == PartTraining {
		s.labels = pickRows(from.labels, rows)
	}
	v.samples = append(v.samples, s)
}

func (v *validator) measureSamples(context.Context) error {
	bands := decilesOf(v.samples[0].scores)
	for i, s := range v.samples {
		measured := ValidationSample{
			Sample: s.part, First: time.Unix(slices.Min(s.data.Dates), 0).UTC(), Last: time.Unix(slices.Max(s.data.Dates), 0).UTC(),
			Volume: volumeOf(s.data, allRows(s.data)), Months: monthsOf(s.data),
		}
		if measured.BadRate != nil {
			results, err := evaluation.Compare(evaluation.Sample{Labels: s.data.Labels, Weights: s.data.Weights},
				[]evaluation.Model{{Name: v.Model, Scores: s.scores, PBad: v.detail.Card.PBad}},
				evaluation.Economics{Gain: v.Economics.Gain, Loss: v.Economics.Loss}, nil)
			if err != nil {
				return err
			}
			measured.Performance = &results[0].Figures
		}
		if i > 0 {
			psi, err := stabilityIndex(bands.count(v.samples[0].data, v.samples[0].scores), bands.count(s.data, s.scores))
			if err != nil {
				return err
			}
			measured.PSI = &psi
		}
		v.Samples = append(v.Samples, measured)
	}
	v.warnOfRecalibration()
	return nil
}

func (v *validator) warnOfRecalibration() {
	switch r := v.detail.Recalibration; {
	case r == nil:
	case !includesTerms(r.Where, v.detail.condition()):
		v.Warnings = append(v.Warnings, "the card was recalibrated on loans outside its own segment; check its predicted bad rates below")
	case !r.Stated:
		v.Warnings = append(v.Warnings,
			"the card was recalibrated on loans that may be among these, which flatters its predicted bad rates")
	}
}
