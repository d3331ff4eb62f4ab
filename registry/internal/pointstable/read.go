package pointstable

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Result is a points table as read.
type Result struct {
	// Definition is one that [scorecard.New] accepts.
	Definition scorecard.Definition
	// HasAverages reports whether the table gave every feature's average points.
	// Those that it did not give are 0.
	HasAverages bool
	// Warnings include the table's own notes.
	Warnings []string
}

// The columns, of which the first three are required.
const (
	featureColumn = iota
	binColumn
	pointsColumn
	reasonColumn
	averageColumn
	kindColumn
	unseenColumn
	columnCount
)

// headings lists each column's names, the preferred first.
var headings = [columnCount][]string{
	{"feature", "characteristic", "variable", "feature name", "characteristic name", "variable name", "predictor", "factor", "field", "name", "attribute"},
	{"bin", "attribute", "range", "band", "bucket", "interval", "category", "binning", "level", "values", "value"},
	{"points", "score", "score points", "scorecard points", "partial score", "point", "pts"},
	{"reason", "reason text", "decline reason", "reason code"},
	{"average_points", "mean points", "average"},
	{"kind"},
	{"unseen"},
}

// Expect returns the column names to give as [tabular.Options.Expect].
func Expect() []string { return slices.Concat(headings[:pointsColumn+1]...) }

// maxRows is far above any real card, and stops a file of applicants being held in memory.
const maxRows = 200_000

type reader struct {
	table   *tabular.Table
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
}

// Read reads a points table. The scaling serves if the table states none.
func Read(table *tabular.Table, scaling scorecard.Scaling) (*Result, error) {
	r := &reader{table: table, byName: map[string]*draft{}, settings: map[string]int{}}
	def := &r.result.Definition
	def.Scaling, def.Link = scaling, scorecard.Logit
	if err := r.survey(); err != nil {
		return nil, err
	}
	if err := table.Each(r.readRow); err != nil {
		return nil, err
	}
	r.result.Warnings, r.result.HasAverages = table.Notes(), true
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

func isBaseName(cell string) bool {
	return slices.Contains([]string{"base", "basepoints", "basescore", "baseline", "intercept", "constant", "offset", "startingscore", "initialscore"},
		tabular.LabelKey(strings.Trim(cell, "()")))
}

func (r *reader) readRow(row tabular.Row) error {
	name, label, kind := r.cell(row, featureColumn), r.cell(row, binColumn), scorecard.Fold(r.cell(row, kindColumn))
	points, hasPoints := r.number(row, pointsColumn)
	if kind == "" && hasPoints && ((isBaseName(name) && (tabular.IsMissing(label) || isBaseName(label) || isCatchAll(label))) || (name == "" && isBaseName(label) && r.current == nil)) {
		kind, r.scorecardpy = kindBase, name == "basepoints"
	}
	def := &r.result.Definition
	settings := map[string]*float64{kindBase: &def.Base, kindScore: &def.Scaling.Score, kindOdds: &def.Scaling.Odds, kindPDO: &def.Scaling.PDO}
	if setting := settings[kind]; setting != nil || kind == kindLink {
		if line := r.settings[kind]; line != 0 {
			return r.refuse(row, featureColumn, fmt.Sprintf("line %d already gives the %s; keep one", line, kind))
		}
		r.settings[kind], r.current = row.Line, nil
		switch {
		case kind == kindLink:
			def.Link = scorecard.Link(scorecard.Fold(label))
		case !hasPoints:
			return r.refuse(row, pointsColumn, "the "+kind+" has no number; give it one")
		default:
			*setting = points
		}
		return nil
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
		d.Slope = points
	case kind == kindProduct:
		with, _ := unprotect(label)
		d.Products = append(d.Products, scorecard.Product{With: with, Points: points})
	case label == "":
		return r.refuse(row, binColumn, `points are given for no bin; write the bin, such as [25, 40) or missing, or call the feature "base"`)
	default:
		unseen := slices.Contains([]string{"yes", "true", "1"}, tabular.LabelKey(r.cell(row, unseenColumn)))
		d.rows = append(d.rows, binRow{row.Line, label, scorecard.BinKind(kind), points, unseen})
	}
	return nil
}

// enterFeature makes the row's feature the current one; a row that names none continues the last.
func (r *reader) enterFeature(row tabular.Row, cell string) error {
	if cell != "" {
		name, _ := unprotect(cell)
		if r.current = r.byName[scorecard.Fold(name)]; r.current == nil {
			r.current = &draft{Feature: scorecard.Feature{Name: name}, line: row.Line}
			r.byName[scorecard.Fold(name)], r.drafts = r.current, append(r.drafts, r.current)
		}
	}
	d := r.current
	if d == nil {
		return r.refuse(row, featureColumn, "the row belongs to no feature; name one")
	}
	reason, _ := unprotect(r.cell(row, reasonColumn))
	if d.Reason = cmp.Or(d.Reason, reason); reason != "" && reason != d.Reason {
		return r.table.Invalid(row, r.columns[reasonColumn], "differs from %q above; a feature has one reason, so keep one", d.Reason)
	}
	if average, given := r.number(row, averageColumn); given {
		if d.hasAverage && average != d.Average {
			return r.table.Invalid(row, r.columns[averageColumn], "differs from %s above; a feature has one average, so keep one", number(d.Average))
		}
		d.Average, d.hasAverage = average, true
	}
	return nil
}
