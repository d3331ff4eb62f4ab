package fitting

import (
	"maps"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// binNamed finds the bin that a key of [FeatureSpec].Reasons means: its label as
// reports show it, "missing", "other", or any value in it.
func (f *feature) binNamed(key string) (int, error) {
	bins, folded := f.bins(), scorecard.Fold(key)
	if bin := slices.IndexFunc(bins, func(b scorecard.Bin) bool { return scorecard.Fold(b.Label()) == folded }); bin >= 0 {
		return bin, nil
	}
	bin, _, err := f.binOf(key)
	switch {
	case err == nil:
		return bin, nil
	case folded == "missing":
		return len(bins) - 1, nil
	case (folded == "other" || folded == "unseen") && !f.numeric():
		return len(f.groups), nil
	}
	return 0, err
}

// applySpecValues checks the values that each feature's spec names against its
// bins, and gives the bins their own reasons.
func (s *fitState) applySpecValues() error {
	for _, f := range s.features {
		refuse := func(key string, problem error, remedy string) error {
			return fault.Invalid("%s, feature %q, %s: %w; %s", setting("spec"), f.Name, key, problem, remedy)
		}
		for _, rule := range [][2]string{{"missing", f.spec.Missing}, {"unseen", f.spec.Unseen}} {
			if slices.Contains([]string{"", lowestPoints, neutralPoints}, scorecard.Fold(rule[1])) {
				continue
			}
			if _, _, err := f.binOf(rule[1]); err != nil {
				return refuse(rule[0], err, "give lowest, neutral or one of the feature's values")
			}
		}
		reasons := make([]string, f.numBins())
		for _, key := range slices.Sorted(maps.Keys(f.spec.Reasons)) {
			bin, err := f.binNamed(key)
			if err != nil {
				return refuse("reasons", err, "name a bin by its label, by a value in it, or as missing or other")
			}
			if reasons[bin] != "" && reasons[bin] != f.spec.Reasons[key] {
				return fault.Invalid("%s, feature %q: two reasons fall in the bin %s; keep one, or set edges or groups that part them",
					setting("spec"), f.Name, f.bins()[bin].Label())
			}
			reasons[bin] = f.spec.Reasons[key]
		}
		f.reasons = reasons
	}
	return nil
}
