package pointstable

import (
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// A table may list a feature's values one by one, as the terms 12, 36 and 60, where
// the portfolio holds numbers. Each then becomes a special code.

func (b *binner) listsOnlyNumbers(rows []binRow) bool {
	separator := listSeparator(rows, false)
	for _, row := range rows {
		for _, item := range listItems(row.label, separator) {
			_, isNumber := b.listedNumber(item)
			if row.kind != "" || !isNumber && !isMissingLabel(item) && !isOther(item) {
				return false
			}
		}
	}
	return true
}

func isOther(label string) bool { return isCatchAll(label) || isWordForOther(label) }

// listedNumber also reads Yes and No, or True and False, where the portfolio has 1 and 0.
func (b *binner) listedNumber(item string) (float64, bool) {
	x, isNumber := b.number(item)
	if isNumber || b.known.Format.Truth == "" {
		return x, isNumber
	}
	value, _ := b.known.Format.Parse(item) // What it refuses is missing, and so no number.
	return value.Float()
}

func (b *binner) readListedNumbers(rows []binRow) error {
	separator := listSeparator(rows, false)
	for _, row := range rows {
		for _, item := range listItems(row.label, separator) {
			bin := ofKind(scorecard.MissingBin)
			if x, isNumber := b.listedNumber(item); isNumber {
				bin.Bin = scorecard.Bin{Kind: scorecard.SpecialBin, Code: &x}
			} else if isOther(item) {
				bin = ofKind(scorecard.OtherBin)
			}
			if err := b.add(row, bin); err != nil {
				return err
			}
		}
	}
	if len(b.entries) == 0 {
		return errNoRange
	}
	b.addIfAbsent(scorecard.OtherBin, "other numbers")
	other := slices.IndexFunc(b.entries, func(e entry) bool { return e.Kind == scorecard.OtherBin })
	b.entries[other].Kind = scorecard.RangeBin
	return nil
}
