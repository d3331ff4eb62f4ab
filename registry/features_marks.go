package registry

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// A card made elsewhere may list NA or ? as a category, though the reader of files takes those as missing.
// The portfolio then keeps them as words, for that feature. Any card that does not list one still scores it as missing.

// keptMarks are those that [scorecard.Lookup] takes as missing where no bin lists them.
var keptMarks = []string{"na", "n/a", "#n/a", "nan", "null", "?", ".", "-"}

// listedMarks returns the feature's categories that a file's reader would take as missing, as those that can be kept and the rest.
func listedMarks(f scorecard.Feature) (kept, lost []string) {
	for _, bin := range f.Bins {
		for _, category := range bin.Categories {
			switch {
			case slices.Contains(keptMarks, scorecard.Fold(category)):
				kept = append(kept, category)
			case tabular.IsMissing(category):
				lost = append(lost, category)
			}
		}
	}
	return kept, lost
}

// keepListedMarks takes a card's feature that the schema already has.
func (s *schema) keepListedMarks(listing scorecard.Feature) {
	kept, _ := listedMarks(listing)
	if len(kept) == 0 {
		return
	}
	f := &s.features[s.position(listing.Name)]
	if all := f.format.Categories.With(kept...); all != f.format.Categories {
		f.format.Categories = all
		f.changed = true
	}
}

// warnOfListedMarks says where a card's categories and the portfolio's missing values meet. It takes the schema as it was before the card.
func warnOfListedMarks(s *schema, def scorecard.Definition) (warnings []string) {
	for _, listing := range def.Features {
		kept, lost := listedMarks(listing)
		if position := s.position(listing.Name); position != absent {
			format := s.features[position].format
			lost = append(lost, slices.DeleteFunc(slices.Clone(kept), func(mark string) bool { return !isOneOf(format.Missing, mark) })...)
			settled := format.Missing.With(format.Categories.List()...)
			kept = slices.DeleteFunc(kept, func(mark string) bool { return isOneOf(settled, mark) })
			if len(kept) > 0 {
				warnings = append(warnings, fmt.Sprintf("feature %q lists %q, which are categories from now on; "+
					"in the applications on record they were read as missing", listing.Name, kept))
			}
		}
		if len(lost) > 0 {
			warnings = append(warnings, fmt.Sprintf("feature %q lists %q, which are read as missing and so earn the missing bin's points; "+
				"if they differ, give them other names in the card and in the applications", listing.Name, lost))
		}
	}
	return warnings
}

func isOneOf(words tabular.Words, word string) bool {
	return words.Blank(scorecard.Category(word)).IsMissing()
}
