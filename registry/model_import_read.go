package registry

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry/internal/pmml"
	"github.com/scorebook/scorebook/registry/internal/pointstable"
	"github.com/scorebook/scorebook/scorecard"
)

// maxCardBytes is the size of the largest card's file.
const maxCardBytes = 16 << 20

// readCard reads a card's JSON, a PMML scorecard or a points table, whichever the file holds.
func readCard(ctx context.Context, file File, options CardOptions, h *history) (card *incomingCard, err error) {
	file.Name = cmp.Or(file.Name, "the input")
	data, err := readCardBytes(file)
	if err != nil {
		return nil, err
	}
	// Windows shells save redirected output with a byte-order mark, or as UTF-16.
	text, _, notText := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	start := bytes.TrimSpace(text)
	isJSON := notText == nil && bytes.HasPrefix(start, []byte("{")) && bytes.Contains(text, []byte(`"features"`))
	isPMML := notText == nil && bytes.HasPrefix(start, []byte("<")) && bytes.Contains(text, []byte("PMML"))
	switch {
	case (isJSON || isPMML) && len(options.Columns) > 0:
		err = fault.Invalid("%s names the columns of a points table, and %s is none; leave it out",
			cardField("columns", "Columns"), file.Name)
	case isJSON:
		card, err = readCardJSON(file.Name, text, options)
	case isPMML:
		card, err = readPMML(file.Name, text, options, h)
	default:
		file.Reader = bytes.NewReader(data)
		card, err = readPointsTable(ctx, file, options, h)
	}
	if err != nil {
		return nil, err
	}
	if options.higherIsRiskier() {
		card.warnings = append(card.warnings, fmt.Sprintf("a higher score is safer here, so each score, and any cut-off, is %g less the one in %s",
			2*card.definition.Scaling.Score, file.Name))
	}
	return card, options.checkAgainst(file.Name, card)
}

func readCardBytes(file File) ([]byte, error) {
	if file.Reader == nil {
		return nil, fault.Invalid("the file has no Reader")
	}
	data, err := io.ReadAll(io.LimitReader(file.Reader, maxCardBytes+1))
	if err == nil && len(data) > maxCardBytes {
		err = fault.Invalid("%s is over %d MB, which no card needs; is it the right file?", file.Name, maxCardBytes>>20)
	}
	return data, err
}

func readCardJSON(name string, text []byte, options CardOptions) (*incomingCard, error) {
	// A JSON decoder would replace each odd byte, and the category would then match nobody.
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return nil, fault.Invalid("%s line %d: the text is not UTF-8; save the file as UTF-8", name, number)
		}
	}
	card, err := scorecard.Parse(text)
	if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
		return nil, fault.Invalid("%s line %d: %w", name, 1+bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n")), err)
	}
	if err != nil {
		return nil, fault.Invalid("%s: %w", name, err)
	}
	if options.higherIsRiskier() {
		return nil, fault.Invalid("in a card's JSON a higher score is always safer; to use %s, give a points table or PMML", cardField("higher-is", "HigherIs"))
	}
	return &incomingCard{definition: card.Definition(), hasAverages: true}, nil
}

func readPMML(name string, text []byte, options CardOptions, h *history) (*incomingCard, error) {
	result, err := pmml.Read(name, text, pmml.Options{
		Scaling: options.scaling(), KnowsScaling: options.knowsScaling(), HigherIsRiskier: options.higherIsRiskier(),
		Known: func(feature string) pmml.Known { return knownToPMML(h, feature) },
	})
	if err != nil {
		return nil, err
	}
	if !result.IsExport {
		markAuthored(&result.Definition, result.HasAverages)
	}
	return &incomingCard{definition: result.Definition, hasAverages: result.HasAverages, warnings: result.Warnings}, nil
}

func knownToPMML(h *history, feature string) pmml.Known {
	known := pmml.Known{Type: h.format(feature).Type}
	if column := h.columns[scorecard.Fold(feature)]; column != nil {
		known.HasFractions = slices.ContainsFunc(column.Numbers, func(x float64) bool { return math.Abs(x-math.Trunc(x)) > 0 })
		known.OnlyWhole = !known.HasFractions && slices.ContainsFunc(column.Numbers, func(x float64) bool { return !math.IsNaN(x) })
	}
	return known
}

// markAuthored lets a card that was made elsewhere keep its catch-all as a bin, and its own ranking of reasons.
// A card for which that changes nothing is left unmarked, so that it has one digest however it came in.
func markAuthored(def *scorecard.Definition, hasAverages bool) {
	for _, f := range def.Features {
		hasCatchAll := slices.ContainsFunc(f.Bins, func(b scorecard.Bin) bool { return b.Kind == scorecard.OtherBin && !b.Unseen })
		reachesAverage := slices.ContainsFunc(f.Bins, func(b scorecard.Bin) bool { return !b.Unseen && b.Points >= f.Average })
		if hasCatchAll || hasAverages && !reachesAverage {
			def.Authored = true
		}
	}
}

func readPointsTable(ctx context.Context, file File, options CardOptions, h *history) (*incomingCard, error) {
	columns, err := pointstable.ParseColumns(options.Columns)
	if err != nil {
		return nil, err
	}
	s, err := file.openTable(ctx, columns.TableOptions())
	if err != nil {
		return nil, err
	}
	defer s.Close()
	result, err := pointstable.Read(s.Table, pointstable.Options{
		Scaling: options.scaling(), KnowsScaling: options.knowsScaling(), HigherIsRiskier: options.higherIsRiskier(),
		Closed: options.Closed, Columns: columns,
		Known: func(feature string) pointstable.Known { return options.known(h, feature) },
	})
	if err != nil {
		return nil, err
	}
	if !result.IsExport {
		markAuthored(&result.Definition, result.HasAverages)
	}
	return &incomingCard{
		definition: result.Definition, hasAverages: result.HasAverages, inPercent: result.Percentages, warnings: result.Warnings,
	}, nil
}
