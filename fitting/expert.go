package fitting

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/internal/fault"
)

// fitExpert gives each reject the bad rate of the first segment that holds it, as a
// fractional label (Nguyen 2.1, without the noise of drawing whole labels).
func fitExpert(s *fitState) (*estimate, error) {
	o := s.options
	if len(o.Segments) == 0 && o.RestRate == nil {
		return nil, fault.Invalid(`it needs your bad rates for the rejects; give %s "income<1500:0.4" and %s 0.3`,
			setting("segment"), setting("rest-rate"))
	}
	segments, err := parseSegments(o.Segments, s.data, s.train)
	if err != nil {
		return nil, err
	}
	rest := len(segments)
	segments = append(segments, segment{name: "(rest)", holds: func(int) bool { return true }})
	f := s.everyRow()
	members := make([]uint8, f.len())
	for unit, row := range f.rows {
		members[unit] = uint8(slices.IndexFunc(segments, func(g segment) bool { return g.holds(int(row)) }))
	}
	byBin := f.countBy(members, len(segments))
	switch n := byBin[rest].rejectedRows; {
	case o.RestRate != nil:
		segments[rest].badRate = *o.RestRate
	case n > 0:
		return nil, fault.Invalid("%d rejects are in no %s; give their bad rate with %s", n, setting("segment"), setting("rest-rate"))
	default:
		segments = segments[:rest]
	}
	labels := f.complete(func(unit int) float64 { return 1 - segments[members[unit]].badRate })
	fit, err := s.refit(f, labels, f.weights, s.base.Beta)
	if err != nil {
		return nil, err
	}
	e := s.logit(fit.Beta, sandwichErrors, func() (*mat.Dense, error) { return f.sandwich(fit, labels, f.weights), nil })
	e.setLabels(f.sample, labels)
	e.warn(warnNote, "the standard errors take your bad rates as exact")
	for i, g := range segments {
		e.bands = append(e.bands, newBand(g.name, byBin[i], map[string]float64{"inferred_bad_rate": g.badRate}))
		if i < rest && byBin[i].rejectedRows == 0 {
			e.warn(warnIgnored, "no reject falls in segment %q", g.name)
		}
	}
	return e, nil
}
