package registry

import (
	"cmp"
	"context"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// File is a table to read: CSV or its kin, xlsx, Parquet or JSON Lines, perhaps
// gzipped. Its form is told from its content; docs/reference/files.md has the details.
type File struct {
	// Name is how messages and the audit trail call the file.
	Name   string
	Reader io.Reader

	// These decide what a file leaves in doubt.
	Charset    string `help:"its CHARSET: utf-8, utf-16, windows-1252, gbk, ..."`
	Delimiter  string `help:"the CHARACTER between cells, or comma, semicolon, tab, bar or space"`
	Decimal    string `help:"the decimal MARK: point or comma"`
	DateOrder  string `help:"the ORDER in 03/04/2025: dmy or mdy"`
	DateFormat string `help:"the FORM of dates, made of YYYY, YY, MM, MON and DD as in MMYYYY, or excel, sas or unix"`
	Sheet      string `help:"a workbook's SHEET, by name or number"`
	NoHeader   bool   `help:"there is no header: the columns are c1, c2, ..."`

	// A layout holds the fields above and those options of an import, a decision or a report that say how to
	// read its file. It fills in the ones that are left at zero. No other operation takes one.
	Layout     string `help:"read it by the layout that was saved under this NAME" layout:"no"`
	SaveLayout string `help:"once it has been read, save how under this NAME" layout:"no"`

	// MaxBytes, if set, is the most that a packed file may unpack to.
	MaxBytes int64
}

var dateFormatField = fault.Named("date-format", "File.DateFormat")

// inputFile is an open File, with what has been asked of each column.
type inputFile struct {
	*tabular.Table
	wants       []tabular.Want
	roles       []fault.Field // the option that named each column, or zero
	inCondition []bool        // whether a condition reads each column
	survey      *tabular.Survey
	err         error // the first failure of assignColumn
}

// openContext starts reading, which ends with the context. The expected column names help to find the header.
func (f File) openContext(ctx context.Context, expected ...string) (*inputFile, error) {
	return f.openTable(ctx, tabular.Options{Expect: expected})
}

// openTable adds the file's own settings to the options.
func (f File) openTable(ctx context.Context, o tabular.Options) (*inputFile, error) {
	if f.Reader == nil {
		return nil, fault.Invalid("the file has no Reader")
	}
	if f.Layout != "" || f.SaveLayout != "" {
		return nil, fault.Invalid("%s and %s serve only to import, decide and report outcomes; leave them out", layoutField, saveLayoutField)
	}
	o.Charset = f.Charset
	o.Delimiter = f.Delimiter
	o.Decimal = f.Decimal
	o.DateOrder = f.DateOrder
	o.DateFormat = f.DateFormat
	o.Sheet = f.Sheet
	o.NoHeader = f.NoHeader
	o.MaxBytes = f.MaxBytes
	o.Expect = slices.DeleteFunc(slices.Clone(o.Expect), func(name string) bool { return name == "" })
	table, err := tabular.OpenContext(ctx, cmp.Or(strings.ToValidUTF8(f.Name, "?"), "the input"), f.Reader, o)
	if err != nil {
		return nil, err
	}
	width := len(table.Columns())
	s := &inputFile{Table: table, wants: make([]tabular.Want, width), roles: make([]fault.Field, width), inCondition: make([]bool, width)}
	for i := range s.wants {
		s.wants[i].Skip = true
	}
	return s, nil
}

// absent stands for a column that was not asked for.
const absent = -1

// assignColumn gives the named column to an option, to be read as the given type, or as
// plain text if that is empty. It returns absent if name is empty.
func (s *inputFile) assignColumn(role fault.Field, name string, as scorecard.Type) int {
	if name == "" || s.err != nil {
		return absent
	}
	column, err := s.Column(name)
	switch {
	case err != nil:
		s.err = fault.Invalid("%s: %w", role, err)
		return absent
	case s.isAssigned(column) && s.roles[column] != role:
		s.err = fault.Invalid("%s: column %q is named by both %s and %s; give it one part", s.Name(), name, s.roles[column], role)
	}
	s.roles[column] = role
	s.wants[column] = tabular.Want{Skip: as == "", Type: as, BusinessDates: as == scorecard.Date}
	return column
}

func (s *inputFile) isAssigned(column int) bool { return s.roles[column] != fault.Field{} }

// assignColumnIfThere is assignColumn for a column that has a usual name and may be left out.
func (s *inputFile) assignColumnIfThere(role fault.Field, name, usual string, as scorecard.Type) int {
	if _, found := s.Find(usual); name == "" && found {
		name = usual
	}
	return s.assignColumn(role, name, as)
}

// inferFormats makes the first pass, which fixes how each wanted column is read.
func (s *inputFile) inferFormats() error {
	if s.err != nil {
		return s.err
	}
	for column, want := range s.wants {
		if want.Skip && !s.inCondition[column] && (!s.isAssigned(column) || s.roles[column] == importDrop) {
			s.Ignore(column)
		}
	}
	s.survey, s.err = s.Survey(s.wants)
	return s.err
}

func (s *inputFile) value(row tabular.Row, column int) (scorecard.Value, error) {
	value, err := s.survey.Formats[column].Parse(row.Cells[column])
	if err != nil {
		return value, s.CellError(row.Line, column, err)
	}
	return value, nil
}

// date reads a date column. An absent column or a missing cell gives the zero time.
func (s *inputFile) date(row tabular.Row, column int) (time.Time, error) {
	if column == absent {
		return time.Time{}, nil
	}
	value, err := s.value(row, column)
	seconds, given := value.Float()
	if err != nil || !given {
		return time.Time{}, err
	}
	date := time.Unix(int64(seconds), 0).UTC()
	if err := checkDate("the date", date); err != nil {
		return date, s.CellError(row.Line, column, err)
	}
	return date, nil
}

// requiredDate is date for a column that, if there is one, must be filled in.
func (s *inputFile) requiredDate(row tabular.Row, column int) (time.Time, error) {
	date, err := s.date(row, column)
	if err == nil && column != absent && date.IsZero() {
		err = s.Invalid(row, column, "is not a date; fill in the cell")
	}
	return date, err
}

func (s *inputFile) id(row tabular.Row, column int) (string, error) {
	if err := checkID(row.Cells[column]); err != nil {
		return "", s.CellError(row.Line, column, err)
	}
	if cell := row.Cells[column]; strings.Contains(cell, "E+") && mangledID.MatchString(cell) {
		return "", s.Invalid(row, column, "is a long id that a spreadsheet has rounded; save the column as text")
	}
	return row.Cells[column], nil
}

var mangledID = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)

// chunkRows is how many applications are looked up in the database at a time.
const chunkRows = record.MaxLookup

// eachChunk turns each row into an item, and hands the items on a chunk at a time.
// Rows that parse gives no item for are left out.
func eachChunk[T any](s *inputFile, parse func(tabular.Row) (item T, keep bool, err error), handle func([]T) error) error {
	chunk := make([]T, 0, min(chunkRows, s.survey.Rows))
	err := s.Each(func(row tabular.Row) error {
		item, keep, err := parse(row)
		if err != nil || !keep {
			return err
		}
		chunk = append(chunk, item)
		if len(chunk) == chunkRows {
			err, chunk = handle(chunk), chunk[:0]
		}
		return err
	})
	if err != nil || len(chunk) == 0 {
		return err
	}
	return handle(chunk)
}
