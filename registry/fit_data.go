package registry

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// datasetToFit returns a sample's data without the columns that no fit may see, and names the protected ones among those.
func (p *Portfolio) datasetToFit(ctx context.Context, sample *Sample, options *fitting.Options) (*fitting.Dataset, []string, error) {
	data, places, err := p.datasetWithPlaces(ctx, sample)
	if err != nil {
		return nil, nil, err
	}
	if err := sample.checkNotEmpty(); err != nil {
		return nil, nil, err
	}
	protected, err := p.hideProtected(ctx, sample, data, options, namesInFormulas(options.Spec)...)
	if err != nil {
		return nil, nil, err
	}
	if err := p.hidePersons(ctx, sample, data, options); err != nil {
		return nil, nil, err
	}
	ends, err := view(ctx, p, func(r readTx) ([]int64, error) { return r.ImportEnds(r.Portfolio.Seq(sample.Event)) })
	if err != nil {
		return nil, nil, err
	}
	markColumnsThatRejectsLack(data, filesOfRejects(data, places, ends))
	return data, protected, nil
}

// namesInFormulas returns the names of a spec's derived characteristics and of their inputs. The spec may be nil.
func namesInFormulas(spec *fitting.Spec) (names []string) {
	if spec == nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(spec.Derived)) {
		names = append(names, name)
		if formula, err := scorecard.ParseFormula(spec.Derived[name]); err == nil { // the fit refuses any other
			names = append(names, formula.Inputs()...)
		}
	}
	return names
}

// filesOfRejects returns the rows of each imported file that brought only rejects. Places
// gives each row's place among the applicants, and ends the last applicant of each import.
func filesOfRejects(data *fitting.Dataset, places []int32, ends []int64) (files [][]int) {
	row := 0
	for _, end := range ends {
		var rejects []int
		hasLoans := false
		for ; row < len(places) && int64(places[row]) < record.Number(end); row++ {
			switch {
			case data.Approval != nil && !math.IsNaN(data.Approval[row]): // a rollout decided it between two imports
			case data.Labels[row] != fitting.Unknown:
				hasLoans = true
			case !hasLoans:
				rejects = append(rejects, row)
			}
		}
		if !hasLoans && len(rejects) > 0 {
			files = append(files, rejects)
		}
	}
	return files
}

// markColumnsThatRejectsLack marks the columns that loans have, and that are wholly empty in files which hold
// half of the rejects or more. The record does not keep a file's header, and such a column tells as little as none.
func markColumnsThatRejectsLack(data *fitting.Dataset, files [][]int) {
	if len(files) == 0 {
		return
	}
	var loans []int
	for row, label := range data.Labels {
		if label != fitting.Unknown {
			loans = append(loans, row)
		}
	}
	for i := range data.Columns {
		c := &data.Columns[i]
		hasValue := func(row int) bool { return !c.Value(row).IsMissing() }
		lacking := 0
		for _, rows := range files {
			if !slices.ContainsFunc(rows, hasValue) {
				lacking += len(rows)
			}
		}
		c.NotInRejectsFile = 2*lacking >= len(data.Labels)-len(loans) && slices.ContainsFunc(loans, hasValue)
	}
}

// nonEmptyDataset is [Portfolio.dataset] for a caller that needs at least one row.
func (p *Portfolio) nonEmptyDataset(ctx context.Context, sample *Sample) (*fitting.Dataset, error) {
	data, err := p.dataset(ctx, sample)
	if err != nil {
		return nil, err
	}
	return data, sample.checkNotEmpty()
}

// checkNotEmpty explains a sample that was loaded and has no rows.
func (s Sample) checkNotEmpty() error {
	switch {
	case s.Rows > 0:
		return nil
	case s.LeftOut != (Exclusions{}):
		return fault.Invalid("no application can be learnt from (%s); import history or report outcomes", s.LeftOut)
	case s.Period != (Period{}):
		return fault.Invalid("no application is dated between %s and %s; widen the range", fromField, toField)
	}
	return fault.Invalid("the portfolio has no applications; add some with `registry import`")
}
