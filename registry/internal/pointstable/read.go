package pointstable

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Options says what a table leaves unsaid.
type Options struct {
	// Scaling serves where the table states none.
	Scaling scorecard.Scaling
	// HigherIsRiskier mirrors the scores about the scaling's score, since a card's higher scores are safer.
	HigherIsRiskier bool
	// Closed is "left" or "right": the end that ranges such as 25 - 35 and 35 - 50 include.
	Closed string
	// Known returns what the portfolio and the user say of a feature. It may be nil.
	Known func(feature string) Known
}

// Known is what is known of a feature apart from the table.
type Known struct {
	// Format is how the portfolio's applicants have it written. It is zero for a new feature.
	Format tabular.Format
	// Special lists the codes that a row labelled Special stands for.
	Special []float64
}

// Result is a points table as read.
type Result struct {
	// Definition is one that [scorecard.New] accepts.
	Definition scorecard.Definition
	// HasAverages reports whether the table gave every feature's average points.
	// Those that it did not give are 0.
	HasAverages bool
	// Percentages names the features whose edges are in percent, and of which the
	// portfolio has no values yet.
	Percentages []string
	// Warnings include the table's own notes.
	Warnings []string
}

// The columns, in the order in which [Write] has them. The first three are required.
const (
	featureColumn = iota
	binColumn
	pointsColumn
	kindColumn
	unseenColumn
	averageColumn
	reasonColumn
	binReasonColumn
	columnCount
)

// headings lists each column's names, the preferred first.
var headings = [columnCount][]string{
	{"feature", "characteristic", "variable", "feature name", "characteristic name", "variable name", "predictor", "factor", "field", "name", "attribute"},
	{"bin", "attribute", "range", "band", "bucket", "interval", "category", "binning", "level", "values", "value"},
	{"points", "score", "score points", "scorecard points", "partial score", "point", "pts"},
	{"kind"},
	{"unseen"},
	{"average_points", "mean points", "average"},
	{"reason", "reason text", "decline reason", "reason code"},
	{"bin_reason"},
}

// Expect returns the column names to give as [tabular.Options.Expect].
func Expect() []string { return slices.Concat(headings[:pointsColumn+1]...) }

// maxRows is far above any real card, and stops a file of applicants being held in memory.
const maxRows = 200_000

type reader struct {
	table   *tabular.Table
	options Options
	columns [columnCount]int // -1 if absent
	formats []tabular.Format
	result  Result
	drafts  []*draft
	byName  map[string]*draft
	current *draft
	// settings holds the line that gave each kind of setting.
	settings map[string]int
	// scorecardpy marks that package's export, in which only %,% separates categories.
	scorecardpy bool
}

// draft is a feature whose bins are still text.
type draft struct {
	scorecard.Feature
	line       int
	rows       []binRow
	hasAverage bool
}

type binRow struct {
	line   int
	label  string
	kind   scorecard.BinKind // empty unless the table states it
	points float64
	unseen bool
	reason string
}

// Read reads a points table.
func Read(table *tabular.Table, options Options) (*Result, error) {
	r := &reader{table: table, options: options, byName: map[string]*draft{}, settings: map[string]int{}}
	def := &r.result.Definition
	def.Scaling, def.Link = options.Scaling, scorecard.Logit
	if err := r.survey(); err != nil {
		return nil, err
	}
	if err := table.Each(r.readRow); err != nil {
		return nil, err
	}
	r.result.Warnings, r.result.HasAverages = table.Notes(), true
	if err := r.readMargins(); err != nil {
		return nil, err
	}
	if options.HigherIsRiskier {
		def.Base = 2*def.Scaling.Score - def.Base
	}
	for _, d := range r.drafts {
		if err := r.finish(d); err != nil {
			return nil, fault.Invalid("%s, feature %q: %w", table.Name(), d.Name, err)
		}
		def.Features = append(def.Features, d.Feature)
		r.result.HasAverages = r.result.HasAverages && d.hasAverage
	}
	if r.settings[kindScore] == 0 || r.settings[kindOdds] == 0 || r.settings[kindPDO] == 0 {
		r.result.Warnings = append(r.result.Warnings, fmt.Sprintf(
			"%s does not state its scaling, so p_bad assumes %g points at odds of %g to 1 and %g to double them",
			table.Name(), def.Scaling.Score, def.Scaling.Odds, def.Scaling.PDO))
	}
	if _, err := scorecard.New(*def); err != nil {
		return nil, fault.Invalid("%s: %w", table.Name(), err)
	}
	return &r.result, nil
}

func (r *reader) survey() error {
	wants := slices.Repeat([]tabular.Want{{Skip: true}}, len(r.table.Columns()))
	for role, names := range headings {
		r.columns[role] = -1
		for _, name := range slices.Backward(names) {
			if i, found := r.table.Find(name); found && !slices.Contains(r.columns[:role], i) {
				r.columns[role] = i
			}
		}
		switch i := r.columns[role]; {
		case i < 0 && role <= pointsColumn:
			_, err := r.table.Column(names[0])
			return fault.Invalid("%w; a points table needs the columns feature, bin and points", err)
		case i >= 0 && (role == pointsColumn || role == averageColumn):
			wants[i] = tabular.Want{Type: scorecard.Numeric}
		}
	}
	survey, err := r.table.Survey(wants)
	if err != nil {
		return err
	}
	if survey.Rows > maxRows {
		return fault.Invalid("%s has %d rows, and a points table may have %d; check that it is the right file", r.table.Name(), survey.Rows, maxRows)
	}
	r.formats = survey.Formats
	return nil
}

func (r *reader) cell(row tabular.Row, role int) string {
	if r.columns[role] < 0 {
		return ""
	}
	return row.Cells[r.columns[role]]
}

func (r *reader) number(row tabular.Row, role int) (float64, bool) {
	if r.columns[role] < 0 {
		return 0, false
	}
	value, _ := r.formats[r.columns[role]].Parse(r.cell(row, role)) // the survey has passed every cell
	return value.Float()
}

func (r *reader) refuse(row tabular.Row, role int, problem string) error {
	return r.table.CellError(row.Line, r.columns[role], errors.New(problem))
}

func (r *reader) readRow(row tabular.Row) error {
	name, label, kind := r.cell(row, featureColumn), r.cell(row, binColumn), scorecard.Fold(r.cell(row, kindColumn))
	points, hasPoints := r.number(row, pointsColumn)
	if kind == "" && hasPoints && r.isBaseRow(name, label) {
		kind, r.scorecardpy = kindBase, name == "basepoints"
	}
	if kind == kindLink || r.setting(kind) != nil {
		return r.readSetting(row, kind)
	}
	if err := r.enterFeature(row, name); err != nil {
		return err
	}
	switch d := r.current; {
	case label == "" && r.cell(row, pointsColumn) == "": // a heading
	case !hasPoints:
		return r.refuse(row, pointsColumn, fmt.Sprintf("the bin %q has no points; give it some, or 0", label))
	case kind == kindCenter:
		d.Center = points
	case kind == kindSlope:
		d.Slope = r.saferHigher(points)
	case kind == kindProduct:
		with, _ := unprotect(label)
		d.Products = append(d.Products, scorecard.Product{With: with, Points: r.saferHigher(points)})
	case label == "":
		return r.refuse(row, binColumn, `points are given for no bin; write the bin, such as [25, 40) or missing, or call the feature "base"`)
	default:
		d.rows = append(d.rows, binRow{
			line: row.Line, label: label, kind: scorecard.BinKind(kind), points: r.saferHigher(points), reason: r.binReason(row),
			unseen: slices.Contains([]string{"yes", "true", "1"}, tabular.LabelKey(r.cell(row, unseenColumn))),
		})
	}
	return nil
}

// saferHigher returns the table's points with the sign that a card gives them.
func (r *reader) saferHigher(points float64) float64 {
	if r.options.HigherIsRiskier {
		return 0 - points // not -points, which would turn 0 into -0
	}
	return points
}

// binReason returns a bin's own wording, if it differs from its feature's.
func (r *reader) binReason(row tabular.Row) string {
	if own, _ := unprotect(r.cell(row, binReasonColumn)); own != "" {
		return own
	}
	reason, _ := unprotect(r.cell(row, reasonColumn))
	if reason == r.current.Reason {
		return ""
	}
	return reason
}

// isExceptional reports whether a label names missing values or special codes.
// A wording beside one, such as "No bureau score", would not suit the other bins.
func isExceptional(label string) bool {
	return label != "" && (isMissingLabel(label) || special.MatchString(label))
}

// enterFeature makes the row's feature the current one; a row that names none continues the last.
func (r *reader) enterFeature(row tabular.Row, cell string) error {
	if cell != "" {
		name, _ := unprotect(cell)
		r.current = r.byName[scorecard.Fold(name)]
		if r.current == nil {
			r.current = &draft{Feature: scorecard.Feature{Name: name}, line: row.Line}
			r.byName[scorecard.Fold(name)], r.drafts = r.current, append(r.drafts, r.current)
		}
	}
	d := r.current
	if d == nil {
		return r.refuse(row, featureColumn, "the row belongs to no feature; name one")
	}
	// The first wording is the feature's. An export has it on the first row, whatever the bin.
	exported := r.cell(row, kindColumn) != ""
	if d.Reason == "" && (exported || !isExceptional(r.cell(row, binColumn))) {
		d.Reason, _ = unprotect(r.cell(row, reasonColumn))
	}
	if average, given := r.number(row, averageColumn); given {
		if d.hasAverage && r.saferHigher(average) != d.Average {
			return r.table.Invalid(row, r.columns[averageColumn], "differs from %s above; a feature has one average, so keep one", number(r.saferHigher(d.Average)))
		}
		d.Average, d.hasAverage = r.saferHigher(average), true
	}
	return nil
}
