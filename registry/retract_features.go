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
// It also looks again at what earlier retractions had to leave, since this import may be
// the last that relied on it.
type featureUndo struct {
	now *schema
	// void lists, in order, the events that are about to stop counting.
	void []int64
	// imports are the retracted imports that changed the features, newest first.
	imports []*importUndo
	// typed holds, by position in now, the features that keep their type even if unused: those
	// that an imported card names, and the protected ones that a rollout must go on storing.
	typed map[int]bool
}

// importUndo is one import's part of a [featureUndo].
type importUndo struct {
	// before and after are the features on each side of the import.
	before, after *schema
	// changed holds, by position in the current features, those that it changed. Of them, unused
	// holds the ones that are new or read differently, and that nothing is known to rely on.
	changed, unused map[int]bool
	// later are the options of the imports since that will still count.
	later   []ImportOptions
	scanned int64 // the last event whose attributes were looked through
}

func newFeatureUndo(r readTx, target record.Event, void []int64) (u *featureUndo, err error) {
	u = &featureUndo{void: void, typed: map[int]bool{}}
	if u.now, err = r.currentSchema(); err != nil || target.Kind != record.KindImport {
		return u, err
	}
	rows, err := r.Features(record.Present)
	if err != nil {
		return nil, err
	}
	timeline, err := r.Timeline()
	if err != nil {
		return nil, err
	}
	changedBy := map[int64]map[int]bool{}
	for _, row := range rows {
		if row.Event != target.Seq && timeline.Until(row.Event) == record.Never {
			continue
		}
		if changedBy[row.Event] == nil {
			changedBy[row.Event] = map[int]bool{}
		}
		changedBy[row.Event][u.now.position(row.Name)] = true
	}
	for _, event := range slices.Backward(slices.Sorted(maps.Keys(changedBy))) {
		im := &importUndo{changed: changedBy[event], unused: map[int]bool{}, scanned: event}
		if err := im.load(r, u.now, event, target.Seq); err != nil {
			return nil, err
		}
		u.imports = append(u.imports, im)
	}
	return u, u.findUses(r)
}

func (im *importUndo) load(r readTx, now *schema, event, target int64) (err error) {
	if im.before, err = r.schema(record.After(event - 1)); err != nil {
		return err
	}
	if im.after, err = r.schema(record.After(event)); err != nil {
		return err
	}
	for position := range im.changed {
		name := now.features[position].name
		if was := im.before.find(name); was == nil || was.format != im.after.find(name).format {
			im.unused[position] = true
		}
	}
	imports, err := r.Imports()
	if err != nil {
		return err
	}
	for _, row := range imports {
		options, err := row.Options.Decode("import")
		if err != nil {
			return err
		}
		if row.Event > event && row.Event != target {
			im.later = append(im.later, ImportOptions(options))
		}
	}
	return nil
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
func (u *featureUndo) findUses(r readTx) error {
	if !slices.ContainsFunc(u.imports, func(im *importUndo) bool { return len(im.unused) > 0 }) {
		return nil
	}
	if err := u.findUsesByModels(r); err != nil {
		return err
	}
	for _, im := range u.imports {
		if err := u.findUsesByApplications(r, im); err != nil {
			return err
		}
	}
	return nil
}

func (u *featureUndo) findUsesByApplications(r readTx, im *importUndo) error {
	if len(im.unused) == 0 {
		return nil
	}
	codec, values := u.now.codec(), make([]scorecard.Value, len(u.now.features))
	err := r.EachAttributesAfter(im.scanned, u.void, func(attributes string) (more bool, err error) {
		if err := codec.Decode(attributes, values); err != nil {
			return false, err
		}
		maps.DeleteFunc(im.unused, func(position int, _ bool) bool { return !values[position].IsMissing() })
		return len(im.unused) > 0, nil
	})
	if err != nil {
		return err
	}
	im.scanned, err = r.LastEvent()
	return err
}

// keep leaves a feature as it is read now.
func (u *featureUndo) keep(name string) {
	for _, im := range u.imports {
		delete(im.unused, u.now.position(name))
	}
}

func (u *featureUndo) findUsesByModels(r readTx) error {
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return err
	}
	protected, err := r.protected()
	if err != nil {
		return err
	}
	isArm := map[string]bool{}
	for _, s := range rollouts {
		u.keep(s.Policy.Amount)
		u.keep(s.Policy.Person)
		for _, name := range protected {
			u.typed[u.now.position(name)] = true
		}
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
		names := m.inputs
		if m.external != nil {
			names = append(slices.Clip(names), m.external.Reasons)
		}
		for _, name := range names {
			u.typed[u.now.position(name)] = true
			if isArm[v.Label()] {
				u.keep(name)
			}
		}
	}
	return nil
}

// isWithdrawn reports whether the feature at a position came with a retracted import, and now leaves.
func (u *featureUndo) isWithdrawn(position int) bool {
	return !u.typed[position] && slices.ContainsFunc(u.imports, func(im *importUndo) bool {
		return im.unused[position] && im.before.find(u.now.features[position].name) == nil
	})
}

// withdrawn returns the names of the features that leave the portfolio.
func (u *featureUndo) withdrawn() []string {
	names := []string{}
	for position, f := range u.now.features {
		if u.isWithdrawn(position) {
			names = append(names, f.name)
		}
	}
	return names
}

// write appends the features as they would be without the imports.
func (u *featureUndo) write(w writeTx) error {
	if err := u.findUses(w.readTx); err != nil {
		return err
	}
	for position := range u.now.features {
		f := &u.now.features[position]
		if u.isWithdrawn(position) {
			w.tx.WithdrawFeature(f.name)
			continue
		}
		stored := *f
		for _, im := range u.imports {
			if im.changed[position] {
				im.revert(f, im.unused[position])
			}
		}
		if u.typed[position] {
			f.learn(tabular.Format{Type: stored.format.Type})
		}
		f.changed = f.format != stored.format || len(f.special) != len(stored.special)
	}
	return w.saveSchema(u.now)
}

// revert takes the import's special codes out of a feature, and its format too if that is unused.
func (im *importUndo) revert(f *feature, unused bool) {
	was, became := cmp.Or(im.before.find(f.name), new(feature)), im.after.find(f.name)
	if unused {
		f.format = was.format
	}
	f.special = slices.DeleteFunc(slices.Clone(f.special), func(code float64) bool {
		return slices.Contains(became.special, code) && !slices.Contains(was.special, code) && !im.declaredSince(f.name, code)
	})
}

// declaredSince reports whether a later import also gave a feature this special code.
func (im *importUndo) declaredSince(name string, code float64) bool {
	for _, o := range im.later {
		if slices.Contains(o.Special, code) {
			return true
		}
		for column, codes := range o.SpecialByColumn {
			if scorecard.Fold(column) == scorecard.Fold(name) && slices.Contains(codes, code) {
				return true
			}
		}
	}
	return false
}
