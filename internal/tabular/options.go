package tabular

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// Options decide what a file leaves in doubt. Each holds the text that the user
// typed; the zero value detects everything.
type Options struct {
	Charset   string // utf-8, utf-16, windows-1252, gbk or another WHATWG label
	Delimiter string // one character, or comma, semicolon, tab, bar or space
	Decimal   string // point or comma
	DateOrder string // dmy or mdy
	// DateFormat is a pattern such as MMYYYY or YY-MM-DD, or excel, sas or unix. Dates of another shape are read as usual.
	DateFormat string
	Sheet      string // a worksheet's name, or its number from 1
	NoHeader   bool   // the columns are c1, c2, ...
	// Expect lists names that the header probably holds. They help to find it
	// under titles or a row of codes; Open does not insist on them.
	Expect []string
	// Importing says that the user can drop columns and name words for missing, so
	// that errors may offer those remedies.
	Importing bool
	// KeepNotices hands on a line of prose among the rows, for a table whose sections have headings.
	KeepNotices bool
	// Rearrange, if set, is shown every record that is not blank, of a text or a worksheet that is small.
	// It may return others to be read in their place, or nil. Each keeps a line of the file.
	Rearrange func([]Row) []Row
	// MaxBytes, if set, lowers the limit on what a packed file may unpack to.
	MaxBytes int64
}

// The settings that errors name.
var (
	charsetField     = fault.Named("charset", "File.Charset")
	delimiterField   = fault.Named("delimiter", "File.Delimiter")
	decimalField     = fault.Named("decimal", "File.Decimal")
	dateOrderField   = fault.Named("date-order", "File.DateOrder")
	dateFormatField  = fault.Named("date-format", "File.DateFormat")
	sheetField       = fault.Named("sheet", "File.Sheet")
	noHeaderField    = fault.Named("no-header", "File.NoHeader")
	categoricalField = fault.Named("categorical", "ImportOptions.Categorical")
	missingField     = fault.Named("missing", "ImportOptions.Missing")
	dropField        = fault.Named("drop", "ImportOptions.Drop")
)

func (o *Options) normalize() error {
	o.Decimal, o.DateOrder = strings.ToLower(o.Decimal), strings.ToLower(o.DateOrder)
	switch o.Decimal {
	case "", Point, Comma:
	case ".":
		o.Decimal = Point
	case ",":
		o.Decimal = Comma
	default:
		return fault.Invalid("%s %s is not a decimal mark; use point or comma", decimalField, quote(o.Decimal))
	}
	if !slices.Contains([]string{"", DayFirst, MonthFirst}, o.DateOrder) {
		return fault.Invalid("%s %s is not an order; use dmy or mdy", dateOrderField, quote(o.DateOrder))
	}
	format, err := parseDateFormat(o.DateFormat)
	if err != nil {
		return err
	}
	if order := format.order(); order != "" && o.DateOrder != "" && order != o.DateOrder {
		return fault.Invalid("%s %s contradicts %s %s; give one of them", dateFormatField, format, dateOrderField, o.DateOrder)
	}
	o.DateFormat = string(format)
	o.DateOrder = cmp.Or(o.DateOrder, format.order())
	return nil
}
