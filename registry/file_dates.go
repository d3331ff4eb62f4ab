package registry

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/scorebook/scorebook/internal/tabular"
)

// spareDateColumns returns the columns that hold dates, and that no option has named.
func (s *inputFile) spareDateColumns() []tabular.DateColumn {
	return slices.DeleteFunc(s.DateColumns(), func(c tabular.DateColumn) bool { return s.isAssigned(c.Column) })
}

// warnOfUnusedDates is for a file whose rows have no date of their own. It returns nothing if no column could give one.
// The consequence completes "so ...", as in "each application is dated --at, or today".
func (s *inputFile) warnOfUnusedDates(unused []tabular.DateColumn, consequence string) []string {
	names := mapSlice(unused, func(c tabular.DateColumn) string { return s.Columns()[c.Column] })
	switch len(names) {
	case 0:
		return nil
	case 1:
		return []string{fmt.Sprintf("no column is named date, so %s; if %q dates the rows, name it with --date", consequence, names[0])}
	}
	return []string{fmt.Sprintf("no column is named date, so %s; if one of %q dates the rows, name it with --date", consequence, names)}
}

// warnOfUndatedApplications is for a file of applications without a column of dates. It leaves out the
// dates that cannot be an application's, such as those of birth.
func (s *inputFile) warnOfUndatedApplications() []string {
	unused := slices.DeleteFunc(s.spareDateColumns(), func(c tabular.DateColumn) bool {
		name := tabular.LabelKey(s.Columns()[c.Column])
		return name == "date" || personalDate.MatchString(name)
	})
	return s.warnOfUnusedDates(unused, "each application is dated --at, or today")
}

var personalDate = regexp.MustCompile(`birth|born|dob|since|earliest|expir`)
