package registry

import (
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// featureColumn ties a file's column to a feature.
type featureColumn struct {
	column, position int
	feature          string
}

// rowReader reads a file's rows as values by feature.
type rowReader struct {
	inputFile *inputFile
	columns   []featureColumn
	values    []scorecard.Value
}

// want asks for a column to be read as the feature at a position.
func (r *rowReader) want(s *schema, column, position int) {
	r.inputFile.wants[column].Skip, r.inputFile.wants[column].Known = false, s.features[position].format
	r.columns = append(r.columns, featureColumn{column, position, s.features[position].name})
}

// inferFormats surveys the file, and gives the schema any format that it lacked.
func (r *rowReader) inferFormats(s *schema) error {
	if err := r.inputFile.inferFormats(); err != nil {
		return err
	}
	return r.addFormatsTo(s)
}

// addFormatsTo ties the surveyed columns to a schema's features, and gives it the formats
// that it lacks. The schema may have gained features since the survey.
func (r *rowReader) addFormatsTo(s *schema) error {
	for i, c := range r.columns {
		r.columns[i].position = s.ensure(c.feature)
		f, format := &s.features[r.columns[i].position], r.inputFile.survey.Formats[c.column]
		f.learn(format)
		if format.Type != "" && format.Type != f.format.Type {
			return fault.Conflict("%s: column %q is %s here and %s in the portfolio; rename the column, or use another portfolio",
				r.inputFile.Name(), f.name, format.Type, f.format.Type)
		}
	}
	r.values = make([]scorecard.Value, len(s.features))
	return nil
}

// read returns a row's values, until its next call.
func (r *rowReader) read(row tabular.Row) (_ []scorecard.Value, err error) {
	for _, c := range r.columns {
		if r.values[c.position], err = r.inputFile.value(row, c.column); err != nil {
			return nil, err
		}
	}
	return r.values, nil
}

// readOne is read for a caller that needs only the feature at one position.
func (r *rowReader) readOne(row tabular.Row, position int) (_ []scorecard.Value, err error) {
	for _, c := range r.columns {
		if c.position == position {
			r.values[position], err = r.inputFile.value(row, c.column)
		}
	}
	return r.values, err
}
