package fitting

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	presetBoundary      = "ehrhardt-1"
	presetWellSpecified = "ehrhardt-2"
	presetMisspecified  = "ehrhardt-3"
	presetSelection     = "chen-astebro"
)

// withPreset fills in what the preset's paper chose, where the options are silent.
func (o ExperimentOptions) withPreset(data *Dataset) (ExperimentOptions, error) {
	var strategies []string
	switch o.Preset {
	case "":
		return o, nil
	case presetBoundary:
		if !reflect.DeepEqual(o, ExperimentOptions{Preset: o.Preset, Options: Options{Seed: o.Seed}}) {
			return o, fault.Invalid("%s %s is one fixed fit, and takes only %s", setting("preset"), o.Preset, setting("seed"))
		}
		strategies, o.Encoding, o.Iterate, o.Repeats = []string{"ignore", "reclassification"}, Raw, true, 1
	case presetWellSpecified, presetMisspecified:
		if o.Folds != 0 || o.Repeats == 1 {
			return o, fault.Invalid("%s %s tests on a set of its own and takes no %s; give %s, from 2 up, for the number of training sets",
				setting("preset"), o.Preset, setting("folds"), setting("repeats"))
		}
		strategies = []string{"ignore", "reclassification", "augmentation", "parcelling", "mixture"}
		o.Encoding, o.Repeats = cmp.Or(o.Encoding, Raw), cmp.Or(o.Repeats, 20)
		if len(o.Acceptance) == 0 {
			o.Acceptance = []float64{0.99, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2}
		}
	case presetSelection:
		// Weak selection declines as many as go bad, and strong twice that (section 5).
		total := newSample(data, data.Labels, nil).total
		badRate := math.Round(1000*total.Bad/total.Weight()) / 1000
		if len(o.Acceptance) > 0 {
			return o, fault.Invalid("%s %s sets the acceptance rates from the bad rate; drop %s",
				setting("preset"), o.Preset, setting("acceptance"))
		}
		if !(badRate > 0 && badRate < 0.5) {
			return o, fault.Invalid("%s %s declines twice as many as go bad, so it needs a bad rate from 0.1%% to below 50%%, "+
				"and the loans weigh %g good and %g bad; give %s in its place",
				setting("preset"), o.Preset, total.Good, total.Bad, setting("acceptance"))
		}
		strategies = []string{"ignore", "bound-collapse", "bivariate-probit"}
		o.Acceptance = []float64{roundTo(1-badRate, 1000), roundTo(1-2*badRate, 1000)}
		o.TestAcceptance = cmp.Or(o.TestAcceptance, o.Acceptance[0])
	default:
		return o, fault.Invalid("%s %q is unknown; use ehrhardt-1, ehrhardt-2, ehrhardt-3 or chen-astebro", setting("preset"), o.Preset)
	}
	if len(o.Strategies) == 0 {
		o.Strategies = strategies
	}
	return o, nil
}

// A gaussianWorld has as many goods as bads. A feature's mean is 1 among the goods
// and 0 among the bads (Ehrhardt et al. 3.4.3.1 and 4.1).
type gaussianWorld struct {
	// roots has a square root of each class's covariance.
	roots               [Bad + 1]*mat.Dense
	trainRows, testRows int
	description         string
}

func (run *experimentRun) simulatedWorld() gaussianWorld {
	const features, trainRows, testRows = 8, 10_000, 100_000
	switch run.Preset {
	case presetBoundary:
		root := diagonalRoot([]float64{1})
		return gaussianWorld{[...]*mat.Dense{Good: root, Bad: root}, trainRows, 0, "one normal feature of variance 1"}
	case presetWellSpecified:
		root := diagonalRoot(slices.Repeat([]float64{2}, features))
		return gaussianWorld{[...]*mat.Dense{Good: root, Bad: root}, trainRows, testRows,
			"8 independent normal features of variance 2, so logistic regression is the true model"}
	}
	rng := random(run.Seed, "covariances")
	return gaussianWorld{[...]*mat.Dense{Good: randomRoot(features, rng), Bad: randomRoot(features, rng)}, trainRows, testRows,
		"8 normal features whose covariance, drawn at random, differs between goods and bads, so logistic regression is not the true model"}
}

func diagonalRoot(variances []float64) *mat.Dense {
	root := mat.NewDense(len(variances), len(variances), nil)
	for i, variance := range variances {
		root.Set(i, i, math.Sqrt(variance))
	}
	return root
}

// randomRoot returns the root of a covariance with uniformly random axes, and
// variances along them uniform from 0 to 10.
func randomRoot(n int, rng *rand.Rand) *mat.Dense {
	normals, variances := make([]float64, n*n), make([]float64, n)
	for i := range normals {
		normals[i] = rng.NormFloat64()
	}
	for i := range variances {
		variances[i] = 10 * rng.Float64()
	}
	var qr mat.QR
	var axes, root mat.Dense
	qr.Factorize(mat.NewDense(n, n, normals))
	qr.QTo(&axes)
	root.Mul(&axes, diagonalRoot(variances))
	return &root
}

// draw returns the test set followed by the training sets, and a fold for each of those.
func (w gaussianWorld) draw(sets int, rng *rand.Rand) (*Dataset, []fold) {
	rows := w.testRows + sets*w.trainRows
	data, normals := &Dataset{Labels: make([]Label, rows)}, make([]float64, w.roots[Good].RawMatrix().Rows)
	for j := range normals {
		data.Columns = append(data.Columns, Column{Name: fmt.Sprint("x", j+1), Type: scorecard.Numeric, Numbers: make([]float64, rows)})
	}
	for row := range rows {
		label := Good + Label(rng.IntN(2))
		for j := range normals {
			normals[j] = rng.NormFloat64()
		}
		for j, c := range data.Columns {
			c.Numbers[row] = indicator(label == Good) + floats.Dot(w.roots[label].RawRowView(j), normals)
		}
		data.Labels[row] = label
	}
	test, folds := rowMask(rows, func(row int) bool { return row < w.testRows }), make([]fold, sets)
	for set := range folds {
		folds[set] = fold{train: rowMask(rows, func(row int) bool { return !test[row] && (row-w.testRows)/w.trainRows == set }), test: test}
	}
	return data, folds
}

// boundary draws Ehrhardt et al.'s Figure 1: each model's probability of good along
// the one feature, when the lender declined where the oracle's was under 0.3.
func (run *experimentRun) boundary() (*Experiment, error) {
	const cutOff = 0.3
	train := run.folds[0].train
	fit := func(labels []Label, e strategySeries) (*scorecard.Card, error) {
		s, err := run.modeller.prepare(run.ctx, labels, train)
		if err != nil {
			return nil, err
		}
		return s.cardOf(e)
	}
	pGood := func(card *scorecard.Card, x float64) float64 {
		return 1 - card.PBad(card.Score([]scorecard.Value{scorecard.Number(x)}))
	}
	oracle, err := fit(run.labels, run.compared[0])
	if err != nil {
		return nil, err
	}
	known, financed := make([]Label, len(run.labels)), 0.0
	for row, x := range run.modeller.columns[0].Numbers {
		if pGood(oracle, x) >= cutOff {
			known[row], financed = run.labels[row], financed+1
		}
	}
	e := &Experiment{Options: run.ExperimentOptions}
	e.Options.Acceptance, e.Options.TestAcceptance = []float64{financed / float64(len(known))}, 0
	trace := func(series string, card *scorecard.Card) (slope float64) {
		for tenths := -20; tenths <= 40; tenths++ {
			x := float64(tenths) / 10
			e.Figures = append(e.Figures, Figure{Series: series, X: x, Metric: "p_good", Value: pGood(card, x)})
		}
		return logOdds(pGood(card, 1)) - logOdds(pGood(card, 0))
	}
	slopes := []float64{trace(oracleSeries, oracle)}
	for _, strategySeries := range run.compared {
		card, err := fit(known, strategySeries)
		if err != nil {
			return nil, err
		}
		slopes = append(slopes, trace(strategySeries.series, card))
	}
	e.Method = []string{
		fmt.Sprintf("It simulated %d applicants, half of them good, with %s.", len(known), run.simulatedWorld().description),
		fmt.Sprintf("The lender financed the %s whose probability of good, by the oracle, was at least %g.",
			percent(e.Options.Acceptance[0]), cutOff),
	}
	e.Verdict = []string{
		fmt.Sprintf("The log-odds' true slope is 1. The oracle finds %.2f, ignore %.2f and reclassification %.2f.",
			slopes[0], slopes[1], slopes[2]),
		"A steeper slope is a sharper boundary: the same ranking, with probabilities that are too sure.",
	}
	return e, nil
}
