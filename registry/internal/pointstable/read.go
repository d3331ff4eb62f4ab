package pointstable

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Options says what a table leaves unsaid.
type Options struct {
	// Scaling serves where the table states none.
	Scaling scorecard.Scaling
	// KnowsScaling says that Scaling is right for the card, so that its use needs no warning.
	KnowsScaling bool
	// HigherIsRiskier mirrors the scores about the scaling's score, since a card's higher scores are safer.
	HigherIsRiskier bool
	// Closed is "left" or "right": the end that ranges such as 25 - 35 and 35 - 50 include.
	Closed string
	// Columns names those whose headings are unusual.
	Columns Columns
	// Known returns what the portfolio and the user say of a feature. It may be nil.
	Known func(feature string) Known
}

// Known is what is known of a feature apart from the table.
type Known struct {
	// Format is how the portfolio's applicants have it written. It is zero for a new feature.
	Format tabular.Format
	// Special lists the codes that a row labelled Special stands for.
	Special []float64
	// Categories holds those that the portfolio's applicants have, by [scorecard.Fold].
	Categories map[string]bool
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
	// IsExport reports whether Scorebook wrote the table.
	IsExport bool
	// Warnings include the table's own notes.
	Warnings []string
}

// maxBins bounds a table's rows, and also the categories and codes that they list. It is
// far above any real card, and stops a file of applicants being held in memory.
const maxBins = 200_000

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
	remarks  []remark
	// separators counts the signs in labels that could separate the items of a list.
	separators int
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
	if err := r.findColumns(); err != nil {
		return nil, err
	}
	if err := r.survey(); err != nil {
		return nil, err
	}
	if err := table.Each(r.readRow); err != nil {
		return nil, err
	}
	r.result.Warnings, r.result.HasAverages = append(table.Notes(), r.result.Warnings...), true
	r.result.IsExport = r.settings[kindLink] != 0
	if err := r.takeLoneBase(); err != nil {
		return nil, err
	}
	if err := r.readRemarks(); err != nil {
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
	statesScaling := r.settings[kindScore] != 0 && r.settings[kindOdds] != 0 && r.settings[kindPDO] != 0
	if !statesScaling && !options.KnowsScaling {
		r.warn("%s does not state its scaling, so p_bad assumes %g points at odds of %g to 1 and %g to double them",
			table.Name(), def.Scaling.Score, def.Scaling.Odds, def.Scaling.PDO)
	}
	card, err := scorecard.New(*def)
	if err != nil {
		return nil, fault.Invalid("%s: %w", table.Name(), err)
	}
	r.warnOfNoBase(card)
	return &r.result, nil
}

func (r *reader) warn(format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, fmt.Sprintf(format, args...))
}

func (r *reader) refuse(row tabular.Row, role int, problem string) error {
	return r.table.CellError(row.Line, r.columns[role], errors.New(problem))
}

func (r *reader) readRow(row tabular.Row) error {
	name, label, err := r.nameAndLabel(row)
	if err != nil {
		return err
	}
	kind := scorecard.Fold(r.cell(row, kindColumn))
	points, hasPoints := r.number(row, pointsColumn)
	r.noteRemarksBeside(row)
	switch setting := r.settingOfRow(name, label); {
	case kind != "" || !hasPoints || setting == "":
	case isBaseName(setting) && !mayBeScalingScore(setting) && !keyIn(setting, "offset"):
		kind, r.scorecardpy = kindBase, name == "basepoints"
	default:
		r.remarks, r.current = append(r.remarks, remark{row.Line, setting, r.cell(row, pointsColumn)}), nil
		return nil
	}
	r.separators += strings.Count(label, "|") + strings.Count(label, ";") + strings.Count(label, ",") + strings.Count(label, "' '")
	if r.separators > 2*maxBins {
		return r.refuse(row, featureColumn, fmt.Sprintf("the table lists over %d values, which no card needs; check that it is the right file", maxBins))
	}
	if kind == kindLink || kind == kindAuthored || r.setting(kind) != nil {
		return r.readSetting(row, kind)
	}
	if err := r.enterFeature(row, name, label); err != nil {
		return err
	}
	switch d := r.current; {
	case label == "" && r.cell(row, pointsColumn) == "": // a heading
	case r.cell(row, pointsColumn) == "NaN" && isMissingLabel(label): // MATLAB's row for what it cannot score
	case !hasPoints && isTotal(label): // the sum of a feature's counts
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
		return r.refuse(row, pointsColumn, `points are given for no bin; write the bin, such as [25, 40) or missing, or call the feature "base"`)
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
	return label != "" && (isMissingLabel(label) || special().MatchString(label))
}

// enterFeature makes the row's feature the current one; a row that names none continues the last.
func (r *reader) enterFeature(row tabular.Row, cell, label string) error {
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
	if d.Reason == "" && (exported || !isExceptional(label)) {
		d.Reason, _ = unprotect(r.cell(row, reasonColumn))
	}
	if formula, _ := unprotect(r.cell(row, formulaColumn)); formula != "" {
		if d.Formula != "" && d.Formula != formula {
			return r.table.Invalid(row, r.columns[formulaColumn], "differs from %q above; a feature has one formula, so keep one", d.Formula)
		}
		d.Formula = formula
	}
	if average, given := r.number(row, averageColumn); given {
		if d.hasAverage && r.saferHigher(average) != d.Average {
			return r.table.Invalid(row, r.columns[averageColumn], "differs from %s above; a feature has one average, so keep one", number(r.saferHigher(d.Average)))
		}
		d.Average, d.hasAverage = r.saferHigher(average), true
	}
	return nil
}
