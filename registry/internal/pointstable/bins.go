package pointstable

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/lazy"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// entry is a bin with where it came from.
type entry struct {
	span
	line  int
	label string
}

func (e entry) String() string { return fmt.Sprintf("%q (line %d)", e.label, e.line) }

// binner turns one feature's rows into bins.
type binner struct {
	notation
	known   Known
	closed  string // see Options.Closed
	entries []entry
	taken   map[string]entry // the entries that are neither ranges nor categories, by their bins' labels
	warn    func(format string, args ...any)
	// otherIsUnrivalled tells "other/unknown" as a catch-all from "mining and other" beside a row for others.
	otherIsUnrivalled bool
	// isDummies marks bins that were written after their feature's name, as those of dummy variables are.
	isDummies bool
	// warnedOfList keeps to one warning of a label that may be a list.
	warnedOfList bool
}

func (r *reader) finish(d *draft) error {
	if len(d.rows) == 0 {
		return fmt.Errorf("line %d names it but no row gives it a bin; add its bins or remove the line", d.line)
	}
	b := &binner{closed: r.options.Closed, taken: map[string]entry{}, warn: func(format string, args ...any) {
		r.warn("%s, feature %q: %s", r.table.Name(), d.Name, fmt.Sprintf(format, args...))
	}}
	if r.options.Known != nil {
		b.known = r.options.Known(d.Name)
	}
	b.notation = r.notation()
	b.isDummies = r.hasOneLabelColumn()
	// In a table that a program wrote, edges have a decimal point. A spreadsheet may
	// since have saved the points with commas, but it leaves the labels alone.
	exported := r.result.IsExport
	if r.scorecardpy || exported {
		b.format.Decimal = tabular.Point
	}
	var err error
	d.rows = b.plainRanges(b.withoutEqualities(d.Name, b.withoutPrefix(d.Name, d.rows)))
	d.Type = b.featureType(d.rows)
	switch {
	case d.Type == scorecard.Numeric:
		err = b.readNumeric(d.rows)
	case b.known.Format.Type == scorecard.Numeric && b.listsOnlyNumbers(d.rows):
		d.Type, err = scorecard.Numeric, b.readListedNumbers(d.rows)
	case b.known.Format.Type == scorecard.Numeric && slices.ContainsFunc(d.rows, func(row binRow) bool { return row.kind == "" && hasDigit(row.label) }):
		d.Type, err = scorecard.Numeric, b.readNumeric(d.rows) // to refuse the row that is at fault
	default:
		err = b.readCategorical(d.rows, r.scorecardpy)
	}
	if err == nil && d.Type == scorecard.Numeric && !exported {
		if !r.scorecardpy {
			b.warnOfThousands(d.rows)
		}
		err = r.matchPercentages(d, b)
	}
	if err != nil {
		return err
	}
	b.addIfAbsent(scorecard.MissingBin, "missing values")
	for _, e := range b.entries {
		d.Bins = append(d.Bins, e.Bin)
	}
	return nil
}

var (
	orMissing = lazy.Regexp(`(?i)( or |, ?| ?[|;/&] ?| \+ ?)(missing|null|blank|nan|na)$|^(missing|null|blank|nan|na)( or |, ?| ?[|;/+&] ?)|\+ ?(missing|null|blank)$`)
	// sasKeyword matches the words that SAS adds to a bin for missing and for unseen values.
	sasKeyword = lazy.Regexp(`(?i)[ ,]*(?: or )?\b_(missing|unknown|other)_\b[ ,]*`)
)

// numericParts splits a label that gives several bins the same points, such as "<25 or missing".
func numericParts(label string) []string {
	label, _ = unprotect(label)
	if keywords := sasKeyword().FindAllStringSubmatch(label, -1); keywords != nil {
		parts := splitList(sasKeyword().ReplaceAllString(label, ""), "|")
		for _, keyword := range keywords {
			parts = append(parts, "_"+keyword[1]+"_")
		}
		return parts
	}
	if rest := orMissing().ReplaceAllString(label, ""); rest != label {
		return []string{rest, "missing"}
	}
	return splitList(strings.ReplaceAll(label, "%,%", "|"), "|")
}

// featureType is numeric if any bin is a range or a special code. Single numbers
// alone are categories, and so is [1, 2] where the portfolio has categories, or 18-24
// where it has that one.
func (b *binner) featureType(rows []binRow) scorecard.Type {
	for _, row := range rows {
		if row.kind == scorecard.CategoryBin || row.kind == "" && b.isKnown(row.label) && b.isNumeric(row.label) {
			return scorecard.Categorical
		}
	}
	for _, row := range rows {
		if b.known.Format.Type == scorecard.Categorical && codeList().MatchString(row.label) {
			continue
		}
		if row.kind == scorecard.RangeBin || (!strings.HasPrefix(row.label, `"`) && slices.ContainsFunc(numericParts(row.label), b.isNumeric)) {
			return scorecard.Numeric
		}
	}
	return scorecard.Categorical
}

func (b *binner) isNumeric(label string) bool {
	_, ok := b.span(label)
	if !ok && strings.HasPrefix(strings.ToLower(label), "special") {
		_, ok = b.numericBins(label)
	}
	return ok
}

// add refuses a second bin for the same values, other than ranges.
func (b *binner) add(row binRow, s span) error {
	s.Points, s.Unseen, s.Reason = row.points, row.unseen, row.reason
	added := entry{s, row.line, row.label}
	if s.Kind != scorecard.RangeBin && s.Kind != scorecard.CategoryBin {
		if earlier, taken := b.taken[s.Label()]; taken {
			return fmt.Errorf("overlap: %s and %s take the same values; keep one", earlier, added)
		}
		b.taken[s.Label()] = added
	}
	b.entries = append(b.entries, added)
	return nil
}

func ofKind(kind scorecard.BinKind) span { return span{Bin: scorecard.Bin{Kind: kind}} }

func (b *binner) readNumeric(rows []binRow) error {
	for _, row := range rows {
		for _, part := range numericParts(row.label) {
			spans, ok := b.numericBins(part)
			if isBareSpecial(part) {
				spans, ok = b.knownSpecials(row), true
			}
			if !ok {
				return fmt.Errorf(`line %d: %q is not a range, though the feature is numeric; write it like [25, 40), <25, 40+, special -9 or missing, `+
					`without units or thousands separators; if the bins are categories, put each in "quotes"`, row.line, part)
			}
			for _, s := range spans {
				if err := b.add(row, s); err != nil {
					return err
				}
			}
		}
	}
	return b.joinRanges()
}

var (
	pointedNumber = lazy.Regexp(`\d*\.\d+`)
	roundThousand = lazy.Regexp(`^[1-9]\d{0,2}\.\d00$`)
)

// warnOfThousands speaks up where every edge with a point is one such as 1.000 or 12.500, and was read as a fraction.
func (b *binner) warnOfThousands(rows []binRow) {
	var edges []string
	for _, row := range rows {
		edges = append(edges, pointedNumber().FindAllString(row.label, -1)...)
	}
	if b.format.Decimal == tabular.Point && len(edges) > 0 && !slices.ContainsFunc(edges, func(edge string) bool { return !roundThousand().MatchString(edge) }) {
		x, _ := b.number(edges[0])
		b.warn("read the edge %s as %s; if its point groups thousands, write the edges without it", edges[0], number(x))
	}
}

// knownSpecials returns the bins of a row that says Special and lists no codes, as optbinning's does.
func (b *binner) knownSpecials(row binRow) (spans []span) {
	var codes []string
	for _, code := range b.known.Special {
		spans = append(spans, span{Bin: scorecard.Bin{Kind: scorecard.SpecialBin, Code: &code}})
		codes = append(codes, number(code))
	}
	if len(codes) == 0 {
		b.warn("left out %q (line %d), which lists no codes; if the feature has some, give them as in --special FEATURE=-9", row.label, row.line)
	} else {
		b.warn("read %q (line %d) as the codes %s", row.label, row.line, strings.Join(codes, ", "))
	}
	return spans
}

func (b *binner) numericBins(label string) ([]span, bool) {
	if s, ok := b.span(label); ok {
		return []span{s}, true
	}
	if x, ok := b.number(strings.TrimPrefix(label, "=")); ok {
		// A bureau's codes are negative or all nines. Any other number is a range of one value.
		if x < 0 || (x >= 99 && strings.Trim(number(x), "9") == "") {
			return []span{{Bin: scorecard.Bin{Kind: scorecard.SpecialBin, Code: &x}, mayCount: true}}, true
		}
		return []span{{Bin: scorecard.Bin{Kind: scorecard.RangeBin, From: &x, To: &x, IncludesTo: true}, counting: true}}, true
	}
	switch {
	case isMissingAmongRanges(label):
		return []span{ofKind(scorecard.MissingBin)}, true
	case isOther(label):
		return []span{ofKind(scorecard.OtherBin)}, true
	case !special().MatchString(label) && !strings.HasPrefix(label, "-"):
		return nil, false
	}
	var codes []span
	for _, code := range splitList(codeSeparators.Replace(strings.Trim(special().ReplaceAllString(label, ""), "()")), ";") {
		x, ok := b.number(code)
		if !ok {
			return nil, false
		}
		codes = append(codes, span{Bin: scorecard.Bin{Kind: scorecard.SpecialBin, Code: &x}})
	}
	return codes, len(codes) > 0
}

var codeSeparators = strings.NewReplacer(", ", ";", ",-", ";-")

func (b *binner) has(kind scorecard.BinKind) bool {
	return slices.ContainsFunc(b.entries, func(e entry) bool { return e.Kind == kind })
}

func (b *binner) addIfAbsent(kind scorecard.BinKind, values string) {
	if !b.has(kind) {
		b.entries = append(b.entries, b.cautious(scorecard.Bin{Kind: kind}, values))
	}
}

// cautious gives a bin that the table lacks the feature's lowest points, so that
// nobody gains from a value that the card's author did not foresee.
func (b *binner) cautious(bin scorecard.Bin, values string) entry {
	bin.Unseen = true
	bin.Points = slices.MinFunc(b.entries, func(x, y entry) int { return cmp.Compare(x.Points, y.Points) }).Points
	b.warn("no bin takes %s, so they earn its lowest points, %s, and are flagged; add a row to choose otherwise", values, number(bin.Points))
	return entry{span: span{Bin: bin}}
}
