package fitting

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// find returns the column of a name, in any letter case, or nil.
func (d *Dataset) find(name string) *Column {
	for i := range d.Columns {
		if scorecard.Fold(d.Columns[i].Name) == scorecard.Fold(name) {
			return &d.Columns[i]
		}
	}
	return nil
}

// column is find for a name that must exist. source says where the name was given.
func (d *Dataset) column(source fault.Field, name string) (*Column, error) {
	if c := d.find(name); c != nil {
		return c, nil
	}
	var names []string
	for _, c := range d.Columns {
		names = append(names, c.Name)
	}
	const shown = 40
	if len(names) > shown {
		names = append(names[:shown], "...")
	}
	return nil, fault.Invalid("%s names %q, which is not a feature; the features are %s", source, name, strings.Join(names, ", "))
}

// columns finds columns that a model is to use, so none may be a date or repeated.
func (d *Dataset) columns(source fault.Field, names []string) ([]*Column, error) {
	var columns []*Column
	for _, name := range names {
		c, err := d.column(source, name)
		switch {
		case err != nil:
			return nil, err
		case c.Type == scorecard.Date:
			return nil, fault.Invalid("%s names %q, a date, which a card cannot score; derive a number such as an age from it", source, name)
		case slices.Contains(columns, c):
			return nil, fault.Invalid("%s names %q twice; name it once", source, name)
		}
		columns = append(columns, c)
	}
	return columns, nil
}

// specs returns the spec's columns in order, and its entry for each.
func (s selector) specs() ([]*Column, map[*Column]FeatureSpec, error) {
	if s.options.Spec == nil {
		return nil, nil, nil
	}
	var names []string
	for _, f := range s.options.Spec.Features {
		names = append(names, f.Name)
	}
	columns, err := s.data.columns(setting("spec"), names)
	entries := map[*Column]FeatureSpec{}
	for i, c := range columns {
		f := s.options.Spec.Features[i]
		if c.Type == scorecard.Numeric && len(f.Groups) > 0 {
			return nil, nil, fault.Invalid("%s gives groups for %q, which is numeric; give edges", setting("spec"), f.Name)
		}
		if c.Type == scorecard.Categorical && (len(f.Edges) > 0 || f.Trend != "") {
			return nil, nil, fault.Invalid("%s gives edges or a trend for %q, which is categorical; give groups", setting("spec"), f.Name)
		}
		entries[c] = f
	}
	return columns, entries, err
}

// candidates returns the features that the user named, then those open to
// automatic selection. It records why the other columns are not among them.
func (s selector) candidates() ([]*feature, error) {
	o := s.options
	named, err := s.data.columns(setting("features"), o.Features)
	if err != nil {
		return nil, err
	}
	listed, specs, err := s.specs()
	if err != nil {
		return nil, err
	}
	for _, name := range o.Exclude {
		c, err := s.data.column(setting("exclude"), name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(named, c) {
			return nil, fault.Invalid("%q is in both %s and %s; keep it in one", name, setting("features"), setting("exclude"))
		}
		s.leaveOut(c, "excluded on request")
	}
	automatic := len(named) == 0 && (len(listed) == 0 || o.Spec.SelectMore)
	if len(named) == 0 {
		named = listed
	}
	var features []*feature
	for _, c := range named {
		if s.leftOut[c] != "" {
			continue
		}
		f := &feature{Column: c, spec: specs[c], named: true}
		if reason := s.whyUnusable(c); reason != "" {
			s.drop(f, reason)
		} else {
			features = append(features, f)
		}
	}
	barredBySpec := o.Spec.leftOutNames()
	for i := range s.data.Columns {
		c := &s.data.Columns[i]
		switch reason := s.whyBarred(c, barredBySpec); {
		case slices.Contains(named, c):
		case reason != "":
			s.leaveOut(c, reason)
		case automatic:
			features = append(features, &feature{Column: c})
		case c.Formula != "":
			s.leaveOut(c, "derived, but not among the features")
			s.warn(warnIgnored, "%s is derived but not among the features; list it, or set `select_more: true`", c.Name)
		}
	}
	if automatic && o.Spec != nil {
		for _, entry := range o.Spec.LeftOut {
			if s.data.find(entry.Feature) == nil {
				s.warn(warnIgnored, "the spec leaves out %q, which is not a column that a fit sees, so check the spelling", entry.Feature)
			}
		}
	}
	return s.screen(features), nil
}

// whyUnusable says why a column cannot be on the card even if the user names it, or returns "".
func (s selector) whyUnusable(c *Column) string {
	if c.lacksRejects(s.train, s.options.Method) {
		return "the rejects' file lacks it"
	}
	return s.learner.barred(s.fitState, c)
}

// isOldScore reports whether a column is the old score, or is derived from it.
func (s *fitState) isOldScore(c *Column) bool {
	score := s.data.find(s.options.ScoreColumn)
	return score != nil && (c == score || slices.Contains(s.data.inputsOf(c), score))
}

// whyBarred says why the options or its type keep a column from automatic selection.
func (s selector) whyBarred(c *Column, barredBySpec map[string]bool) string {
	if s.leftOut[c] != "" {
		return s.leftOut[c]
	}
	switch {
	case barredBySpec[scorecard.Fold(c.Name)]:
		return "left out by the spec"
	case c.Type == scorecard.Date:
		return "a date"
	case s.isOldScore(c):
		return "the historical score"
	}
	return s.whyUnusable(c)
}

// screen leaves out ids, free text and leaks, or warns of those that were named.
func (s selector) screen(features []*feature) []*feature {
	screener, findings := newScreener(s.train, s.options.Method), make([]string, len(features))
	cores.Each(len(features), func(i int) {
		c := features[i].Column
		findings[i] = screener.screen(c)
		if c.Formula == "" {
			return
		}
		for _, input := range s.data.inputsOf(c) {
			if finding := screener.screen(input); findings[i] == "" && strings.HasPrefix(finding, "a leak") {
				findings[i] = finding + ", in its input " + input.Name
			}
		}
	})
	var kept []*feature
	for i, f := range features {
		switch finding := findings[i]; {
		case finding == "":
			kept = append(kept, f)
		case f.named:
			kept = append(kept, f)
			s.warn(warnSuspect, "%s looks like %s", f.Name, finding)
		default:
			s.leaveOut(f.Column, finding)
			if strings.HasPrefix(finding, "a leak") {
				s.warn(warnLeak, "%s is left out as %s", f.Name, finding)
			}
		}
	}
	return kept
}

func (s selector) leaveOut(c *Column, reason string) { s.leftOut[c] = reason }
