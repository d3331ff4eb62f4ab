package registry

import (
	"cmp"
	"maps"
	"slices"

	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// featureUndo takes back what a retracted import did to the portfolio's features: the new
// ones, their spellings and their special codes. What other rows have come to rely on stays.
type featureUndo struct {
	// before and after are the features on each side of the import, and now the current ones.
	before, after, now *schema
	// unused holds, by position in now, the changed features that nothing is known to rely on.
	unused map[int]bool
	// carded are those that an imported card names. They keep their type, as the card would have given it.
	carded map[int]bool
	// laterImports are the options of the imports since.
	laterImports []ImportOptions
	scanned      int64 // the last event whose attributes were looked through
}

func newFeatureUndo(r readTx, target int64) (u *featureUndo, err error) {
	u = &featureUndo{unused: map[int]bool{}, carded: map[int]bool{}, scanned: target}
	if u.before, err = r.schema(target - 1); err != nil {
		return nil, err
	}
	if u.after, err = r.schema(target); err != nil {
		return nil, err
	}
	if u.now, err = r.currentSchema(); err != nil {
		return nil, err
	}
	for position, f := range u.now.features {
		if was, became := u.before.find(f.name), u.after.find(f.name); became != nil && (was == nil || was.format != became.format) {
			u.unused[position] = true
		}
	}
	imports, err := r.Imports()
	if err != nil {
		return nil, err
	}
	for _, row := range imports {
		options, err := row.Options.Decode("import")
		if err != nil {
			return nil, err
		}
		if row.Event > target {
			u.laterImports = append(u.laterImports, ImportOptions(options))
		}
	}
	return u, u.findUses(r)
}

// find returns the named feature, or nil.
func (s *schema) find(name string) *feature {
	if position := s.position(name); position != absent {
		return &s.features[position]
	}
	return nil
}

// findUses looks for rollouts, cards and applications that rely on the changed features.
// A second call looks only through the applications that have come since the first.
func (u *featureUndo) findUses(r readTx) (err error) {
	if len(u.unused) == 0 {
		return nil
	}
	if err := u.findUsesByModels(r); err != nil {
		return err
	}
	codec, values := u.now.codec(), make([]scorecard.Value, len(u.now.features))
	err = r.EachAttributesAfter(u.scanned, func(attributes string) (more bool, err error) {
		if err := codec.Decode(attributes, values); err != nil {
			return false, err
		}
		maps.DeleteFunc(u.unused, func(position int, _ bool) bool { return !values[position].IsMissing() })
		return len(u.unused) > 0, nil
	})
	if err != nil {
		return err
	}
	u.scanned, err = r.LastEvent()
	return err
}

func (u *featureUndo) findUsesByModels(r readTx) error {
	rollouts, err := r.rollouts(record.Everything)
	if err != nil {
		return err
	}
	isArm := map[string]bool{}
	for _, s := range rollouts {
		delete(u.unused, u.now.position(s.Policy.Amount))
		delete(u.unused, u.now.position(s.Policy.Person))
		for _, arm := range s.Arms {
			isArm[arm.Model] = true
		}
	}
	versions, err := r.versions(r.Portfolio.Seq(0), r.Portfolio.End())
	if err != nil {
		return err
	}
	for _, v := range versions {
		if !isArm[v.Label()] && v.report != nil {
			continue
		}
		m, err := r.model(v.Label())
		if err != nil {
			return err
		}
		names := m.features
		if m.external != nil {
			names = append(slices.Clip(names), m.external.Reasons)
		}
		for _, name := range names {
			u.carded[u.now.position(name)] = true
			if isArm[v.Label()] {
				delete(u.unused, u.now.position(name))
			}
		}
	}
	return nil
}

// goes reports whether the feature at a position came with the import and leaves with it.
func (u *featureUndo) goes(position int) bool {
	return u.unused[position] && !u.carded[position] && u.before.find(u.now.features[position].name) == nil
}

// withdrawn returns the names of the features that leave the portfolio.
func (u *featureUndo) withdrawn() []string {
	names := []string{}
	for position, f := range u.now.features {
		if u.goes(position) {
			names = append(names, f.name)
		}
	}
	return names
}

// write appends the features as they would be without the import.
func (u *featureUndo) write(w writeTx) error {
	if err := u.findUses(w.readTx); err != nil {
		return err
	}
	for position := range u.now.features {
		f := &u.now.features[position]
		if u.goes(position) {
			w.tx.WithdrawFeature(f.name)
			continue
		}
		was, became := cmp.Or(u.before.find(f.name), new(feature)), u.after.find(f.name)
		if became == nil {
			continue
		}
		if u.unused[position] {
			featureType := f.format.Type
			f.format, f.changed = was.format, true
			if u.carded[position] {
				f.learn(tabular.Format{Type: featureType})
			}
		}
		kept := slices.DeleteFunc(slices.Clone(f.special), func(code float64) bool {
			return slices.Contains(became.special, code) && !slices.Contains(was.special, code) && !u.declaredSince(code)
		})
		if len(kept) < len(f.special) {
			f.special, f.changed = kept, true
		}
	}
	return w.saveSchema(u.now)
}

// declaredSince reports whether a later import also gave this special code.
func (u *featureUndo) declaredSince(code float64) bool {
	return slices.ContainsFunc(u.laterImports, func(o ImportOptions) bool { return slices.Contains(o.Special, code) })
}
