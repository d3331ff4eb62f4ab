package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// protectedAt returns the attributes that were protected under a cut.
func (r readTx) protectedAt(cut record.Cut) ([]string, error) {
	value, err := r.Setting(settingProtected, cut)
	if err != nil {
		return nil, err
	}
	return record.JSON[[]string](value).Decode("list of protected attributes")
}

func (r readTx) protected() ([]string, error) { return r.protectedAt(record.Present) }

func (w writeTx) storeProtected(names []string) error {
	value, err := record.Encode(orEmpty(names))
	if err != nil {
		return err
	}
	w.tx.AppendSetting(settingProtected, string(value))
	rollouts, err := w.Rollouts()
	if err != nil || len(rollouts) == 0 {
		return err
	}
	return w.storeWithDecisions(names)
}

// storeWithDecisions makes a text feature of each protected attribute that no file has given a type,
// since a decision stores only features. It waits for a rollout, so that history can still come first.
func (w writeTx) storeWithDecisions(protected []string) error {
	features, err := w.currentSchema()
	if err != nil {
		return err
	}
	for _, name := range protected {
		if !features.isTyped(name) {
			if err := features.require(name, scorecard.Categorical); err != nil {
				return err
			}
		}
	}
	return w.saveSchema(features)
}

func (s *schema) isTyped(name string) bool {
	position := s.position(name)
	return position != absent && s.features[position].format.Type != ""
}

// unseenWarnings names the attributes that no application has yet, which may be misspelt.
func (r readTx) unseenWarnings(names []string) (warnings []string, err error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if !features.isTyped(strings.TrimSpace(name)) {
			warnings = append(warnings, fmt.Sprintf("no application has %q yet; it is stored once one does, so check its spelling", name))
		}
	}
	return warnings, nil
}

// spellAsFeatures returns each name once, spelt as the portfolio's feature is if it has one.
func (r readTx) spellAsFeatures(field fault.Field, names []string) (spelt []string, err error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		name = strings.TrimSpace(name)
		if name == "" {
			return nil, fault.Invalid("%s holds a blank name; remove it", field)
		}
		if err := checkText(field, name, maxID); err != nil {
			return nil, err
		}
		if position := features.position(name); position != absent {
			name = features.features[position].name
		}
		if !holdsName(spelt, name) {
			spelt = append(spelt, name)
		}
	}
	return spelt, nil
}

// holdsName matches names as features are matched, in any letter case.
func holdsName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return scorecard.Fold(other) == scorecard.Fold(name) })
}

// protectedAmong returns those of the names that are protected.
func protectedAmong(protected, names []string) []string {
	return slices.DeleteFunc(slices.Clone(protected), func(name string) bool { return !holdsName(names, name) })
}

// unprotected returns the names that are protected before a change and not after it.
func unprotected(before, next []string) []string {
	return slices.DeleteFunc(slices.Clone(before), func(name string) bool { return holdsName(next, name) })
}

func describeProtection(before, next []string) string {
	var parts []string
	if len(next) > 0 {
		parts = append(parts, "protected "+strings.Join(next, ", "))
	}
	if freed := unprotected(before, next); len(freed) > 0 {
		parts = append(parts, "ended the protection of "+strings.Join(freed, ", "))
	}
	if parts == nil {
		return "protected nothing"
	}
	return strings.Join(parts, " and ")
}

// refuseProtected refuses a use of any protected attribute. User is the subject of the message, such as "pd@3".
func (r readTx) refuseProtected(user string, uses []string) error {
	protected, err := r.protected()
	if err != nil {
		return err
	}
	if used := protectedAmong(protected, uses); len(used) > 0 {
		return fault.Conflict("%s uses %s, which this portfolio protects, so no decision may rest on it; do without it", user,
			strings.Join(used, ", "))
	}
	return nil
}

// inputsOf names every attribute that a card reads: for its score, through a formula, or for its reasons.
func inputsOf(card *scorecard.Card) []string {
	names := mapSlice(card.Inputs(), func(input scorecard.Input) string { return input.Name })
	if external := card.Definition().External; external != nil && external.Reasons != "" {
		return append(names, external.Reasons)
	}
	return names
}

func featuresOf(card *scorecard.Card) []string {
	return mapSlice(card.Definition().Features, func(f scorecard.Feature) string { return f.Name })
}

// protectionWarnings names the live cards that use a protected attribute.
func (r readTx) protectionWarnings(protected []string) ([]string, error) {
	warnings := []string{}
	if len(protected) == 0 {
		return warnings, nil
	}
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	for _, s := range rollouts {
		uses, err := r.protectedInUse(s, protected)
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, uses...)
	}
	return warnings, nil
}

// protectedInUse warns of each card of a rollout that uses a protected attribute. Such a card
// was live before the protection began. It goes on deciding, since decisions must never stop.
func (r readTx) protectedInUse(s *rolloutState, protected []string) (warnings []string, err error) {
	for _, model := range slices.Compact(slices.Sorted(slices.Values(s.modelsInUse()))) {
		m, err := r.model(model)
		if err != nil {
			return nil, err
		}
		if used := protectedAmong(protected, inputsOf(m.card)); len(used) > 0 {
			warnings = append(warnings,
				fmt.Sprintf("%s is live in rollout %s and uses the protected %s; replace it with a card that does not",
					model, s.name, strings.Join(used, ", ")))
		}
	}
	return warnings, nil
}

// hideProtected takes out of a sample's data the columns that were protected when the sample
// was drawn, so that no strategy can see them in any of its models. It refuses options that
// ask for one, and returns the names taken out. Going by the sample's event keeps older
// versions reproducible.
func (p *Portfolio) hideProtected(ctx context.Context, sample *Sample, data *fitting.Dataset, options *fitting.Options,
	alsoNamed ...string,
) ([]string, error) {
	protected, err := view(ctx, p, func(r readTx) ([]string, error) { return r.protectedAt(record.After(r.Portfolio.Seq(sample.Event))) })
	if err != nil || len(protected) == 0 {
		return nil, err
	}
	if asked := protectedAmong(protected, append(columnsNamedIn(options), alsoNamed...)); len(asked) > 0 {
		return nil, fault.Invalid("this portfolio protects %s, so no fit may use it; leave it out", strings.Join(asked, ", "))
	}
	hidden := protectedAmong(protected, mapSlice(data.Columns, func(c fitting.Column) string { return c.Name }))
	data.Columns = slices.DeleteFunc(data.Columns, func(c fitting.Column) bool { return holdsName(protected, c.Name) })
	options.Exclude = unprotected(options.Exclude, protected) // a script may still exclude them itself
	return hidden, nil
}

// columnsNamedIn only serves a clear message. A column that it misses is hidden all the same.
func columnsNamedIn(o *fitting.Options) []string {
	names := slices.Concat(o.Features, o.SelectionFeatures, []string{o.ScoreColumn})
	if o.Spec != nil {
		names = append(names, mapSlice(o.Spec.Features, func(f fitting.FeatureSpec) string { return f.Name })...)
	}
	for _, condition := range append([]string{o.Where}, o.Segments...) {
		for term := range strings.SplitSeq(condition, "&") {
			if operator := strings.IndexAny(term, "<>=!"); operator >= 0 {
				names = append(names, strings.TrimSpace(term[:operator]))
			}
		}
	}
	return names
}
