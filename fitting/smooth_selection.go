package fitting

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/smooth"
)

const (
	// roundFeatures is the most candidates that join the model at once.
	roundFeatures = 30
	// maxChosenFeatures is the most that automatic selection puts on a smooth card.
	maxChosenFeatures = 60
	// maxChosenTerms is the most terms that it lets their curves have.
	maxChosenTerms = 1000
	maxRounds      = 8

	// The share of chosen features that may be noise, on average, lies between these.
	leastFalseShare, mostFalseShare = 0.1, 0.3
	// highestP is the p-value that a feature must beat however few candidates there are.
	highestP = 0.5
)

// A stepwise chooses features for one target. Candidates join the model in rounds,
// the most promising first, and after each round the weakest are eliminated.
type stepwise struct {
	target   smooth.Target
	features []*smooth.Feature
	required []bool // by feature: it stays whatever the evidence
	// telling marks the features that are known not to be noise, and is nil if none is.
	telling []bool
	fit     func([]*smooth.Feature) (*smooth.Model, error)
	method  int

	falseShare float64
	chosen     []int
	p          map[int]float64 // of the chosen, beside each other
	reasons    map[int]string  // why each of the others is out
	// model is the last one fitted, and fitted its features.
	model  *smooth.Model
	fitted []int
}

// limit is the p-value that a feature must beat as the weakest of so many. It is
// the adaptive false discovery rule of Benjamini and Gavrilov (2009): strict while
// few of the candidates have proved real, and lenient once most have.
func (w *stepwise) limit(feature, chosen int) float64 {
	k, m := float64(chosen), float64(len(w.features))
	falseShare := w.falseShare
	if w.telling != nil && w.telling[feature] {
		falseShare = mostFalseShare
	}
	return min(falseShare*k/(m+1-k*(1-falseShare)), highestP)
}

func (w *stepwise) run() error {
	w.reasons = map[int]string{}
	w.falseShare = mostFalseShare
	var waiting []int
	for i, required := range w.required {
		if required {
			w.chosen = append(w.chosen, i)
		} else {
			waiting = append(waiting, i)
		}
	}
	for range maxRounds {
		joining := w.nextRound(waiting)
		if len(joining) == 0 {
			break
		}
		waiting = slices.DeleteFunc(waiting, func(i int) bool { return slices.Contains(joining, i) })
		w.fitted = slices.Sorted(slices.Values(slices.Concat(w.chosen, joining)))
		var err error
		if w.model, err = w.fit(pick(w.features, w.fitted)); err != nil {
			return err
		}
		if err := w.eliminate(); err != nil {
			return err
		}
	}
	return nil
}

// nextRound returns those of the waiting features that join next, and gives the others a reason.
func (w *stepwise) nextRound(waiting []int) (joining []int) {
	hasRoom := func(joining ...int) bool {
		all := pick(w.features, slices.Concat(w.chosen, joining))
		return len(joining) <= roundFeatures && len(all) <= maxChosenFeatures && smooth.Terms(all) <= maxChosenTerms
	}
	if len(waiting) == 0 || w.model == nil && hasRoom(waiting...) {
		return slices.Clone(waiting)
	}
	var evidence []smooth.Evidence
	if w.model == nil {
		evidence = smooth.EvidenceAlone(w.target, pick(w.features, waiting))
	} else {
		evidence = w.model.EvidenceToAdd(pick(w.features, waiting))
	}
	order := make([]int, len(waiting))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(evidence[b].Strength, evidence[a].Strength) })
	for _, k := range order {
		// The joint model decides in the end, so the limit for joining it is more lenient.
		const leniency = 4
		size := len(w.chosen) + len(joining)
		switch p := evidence[k].P; {
		case size > 0 && p > leniency*w.limit(waiting[k], size+1):
			w.reasons[waiting[k]] = w.chanceReason(p)
		case !hasRoom(append(joining, waiting[k])...):
			w.reasons[waiting[k]] = "stronger features took its place"
		default:
			joining = append(joining, waiting[k])
		}
	}
	return joining
}

func (w *stepwise) chanceReason(p float64) string {
	return fmt.Sprintf("adds no more to the other features than chance might, among %d candidates (p = %.2g)", len(w.features), p)
}

// learnFalseShare allows more noise where many of the candidates are plainly real, since a
// doubtful one is then likelier to be real too. In a file that is mostly noise it allows little.
func (w *stepwise) learnFalseShare(elimination *smooth.Elimination) {
	const plainP, byChance = 0.05, 0.1
	plain := 0.0
	for position := range w.fitted {
		plain += indicator(elimination.Evidence(position).P < plainP)
	}
	w.falseShare = min(max(plain/float64(len(w.features))-byChance, leastFalseShare), mostFalseShare)
}

// eliminate sets chosen to those of the fitted features that pass the limit. It keeps at least one.
func (w *stepwise) eliminate() error {
	elimination, err := w.model.Eliminate()
	if err != nil {
		return err
	}
	if w.method > methodRelease2 {
		elimination.AllowForWeights(w.model)
		w.learnFalseShare(elimination)
	}
	w.chosen = slices.Clone(w.fitted)
	for len(w.chosen) > 1 {
		weakest, highest := -1, 0.0
		for position, i := range w.fitted {
			if w.required[i] || !slices.Contains(w.chosen, i) {
				continue
			}
			if p := elimination.Evidence(position).P; p > highest && p > w.limit(i, len(w.chosen)) {
				weakest, highest = position, p
			}
		}
		if weakest < 0 {
			break
		}
		elimination.Remove(weakest)
		w.reasons[w.fitted[weakest]] = w.chanceReason(highest)
		w.chosen = slices.DeleteFunc(w.chosen, func(i int) bool { return i == w.fitted[weakest] })
	}
	w.p = map[int]float64{}
	for position, i := range w.fitted {
		if slices.Contains(w.chosen, i) {
			w.p[i] = elimination.Evidence(position).P
		}
	}
	return nil
}
