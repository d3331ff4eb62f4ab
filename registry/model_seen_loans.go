package registry

import (
	"context"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// learntRows marks the rows of a dataset that one version has learnt from. A card flatters
// itself on those. It has a list for the version's own run, and one for each ancestor's.
type learntRows [][]bool

func (l learntRows) holds(row int) bool {
	return slices.ContainsFunc(l, func(byRun []bool) bool { return byRun[row] })
}

// countLoans counts the loans that were learnt from, among some rows.
func (l learntRows) countLoans(data *fitting.Dataset, rows []int) (n int) {
	for _, row := range rows {
		if data.Labels[row] != fitting.Unknown && l.holds(row) {
			n++
		}
	}
	return n
}

// learntRows is [Portfolio.learntBy] for versions whose details are not yet loaded.
func (p *Portfolio) learntRows(ctx context.Context, versions []*loadedModel, places []int32) ([]learntRows, error) {
	details := make([]*ModelDetail, len(versions))
	for i, m := range versions {
		var err error
		if details[i], err = p.Model(ctx, m.label()); err != nil {
			return nil, err
		}
	}
	return p.learntBy(ctx, details, places)
}

// learntBy returns what each version has learnt from, among the applicants at some
// places in the portfolio, which are in rising order.
func (p *Portfolio) learntBy(ctx context.Context, versions []*ModelDetail, places []int32) (learnt []learntRows, err error) {
	learnt = make([]learntRows, len(versions))
	byRun := map[int64][]bool{} // the versions of one fit share a run
	for i, v := range versions {
		for _, version := range v.ancestry() {
			readOutcomes := version.Origin.Kind == runFit || version.Recalibration != nil && !version.Recalibration.Stated
			if !readOutcomes {
				continue
			}
			if byRun[version.Run] == nil {
				if byRun[version.Run], err = p.trainingRows(ctx, version.Origin, places); err != nil {
					return nil, err
				}
			}
			learnt[i] = append(learnt[i], byRun[version.Run])
		}
	}
	return learnt, nil
}

// trainingRows marks which of the applicants at some places a run trained on. An
// application that was retracted and sent again under its id is still the same loan.
func (p *Portfolio) trainingRows(ctx context.Context, origin Run, places []int32) ([]bool, error) {
	run, err := p.rowsOfRun(ctx, origin)
	if err != nil {
		return nil, err
	}
	moved, err := view(ctx, p, readTx.movedPlaces)
	if err != nil {
		return nil, err
	}
	trained := make([]bool, len(places))
	for i, place := range run.places {
		if now, hasMoved := moved[place]; hasMoved {
			place = now
		}
		if row, found := slices.BinarySearch(places, place); found {
			trained[row] = run.parts[i] == PartTraining || run.parts[i] == PartDevelopment
		}
	}
	return trained, nil
}

// mayHaveSeen reports whether a card that was made elsewhere could have learnt from any of some loans.
// The registry cannot know, unless they are all dated after the card came in.
func (d *ModelDetail) mayHaveSeen(data *fitting.Dataset) bool {
	if d.Sample != nil {
		return false
	}
	imported := d.founder().At.Unix()
	for row, date := range data.Dates {
		if data.Labels[row] != fitting.Unknown && date <= imported {
			return true
		}
	}
	return false
}

func (m *measurement) warnOfSeenLoans() {
	var unknown []string
	for _, measured := range m.Models {
		if measured.SeenRows > 0 {
			m.warn("%s was made from %d of these %s, which flatters it; leave those out with --held-out, "+
				"or choose later loans with --from",
				measured.Model, measured.SeenRows, plural.Of(measured.Rows, "loan"))
		}
		if measured.SeenUnknown {
			unknown = append(unknown, measured.Model)
		}
	}
	if m.Options.HeldOut && unknown != nil {
		m.warn("the registry cannot tell which loans %s learnt from, so --held-out may keep some; "+
			"import an edited card with --parent, or choose loans later than its development with --from", strings.Join(unknown, " or "))
	}
}

// movedPlaces gives the present place of each void applicant that was sent again.
func (r readTx) movedPlaces() (map[int32]int32, error) {
	resent, err := r.Resent()
	moved := make(map[int32]int32, len(resent))
	for earlier, newest := range resent {
		moved[int32(record.Number(earlier)-1)] = int32(record.Number(newest) - 1)
	}
	return moved, err
}

// keepHeldOut drops, in place, the rows that any version has learnt from. The rejects
// among them go too, so that approval rates still stand for all applicants.
func keepHeldOut(data *fitting.Dataset, rows []int, versions []learntRows) ([]int, error) {
	rows = slices.DeleteFunc(rows, func(row int) bool {
		return slices.ContainsFunc(versions, func(learnt learntRows) bool { return learnt.holds(row) })
	})
	if countLoans(pickRows(data.Labels, rows)) == 0 {
		return nil, fault.Invalid("%s leaves no loan, since the versions learnt from them all; "+
			"fit them with the same hold-out and seed, or wait for later loans",
			fault.Named("held-out", "EvaluateOptions.HeldOut"))
	}
	return rows, nil
}
