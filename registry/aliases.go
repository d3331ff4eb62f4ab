package registry

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// championAlias follows the champion of a rollout.
const championAlias = "champion"

// Alias is a name that moves between a model's versions.
type Alias struct {
	Alias string `json:"alias"`
	// Model is the version that it names, as NAME@3.
	Model string `json:"model"`
	Stamp
}

// SetAlias points NAME@alias at a version of NAME.
func (p *Portfolio) SetAlias(ctx context.Context, by By, model, alias string) (v Version, err error) {
	if err := checkName("an alias", alias); err != nil {
		return v, err
	}
	if strings.Trim(alias, "0123456789") == "" {
		return v, fault.Invalid("alias %q would read as a version's number; put a letter in it", alias)
	}
	err = p.write(ctx, by, func(w writing) error {
		m, err := w.model(model)
		if err != nil {
			return err
		}
		if err := w.checkUsable(m, alias == championAlias); err != nil {
			return err
		}
		if v, err = w.version(m); err != nil || slices.Contains(v.Aliases, alias) {
			return err
		}
		v.Aliases = append(v.Aliases, alias)
		w.tx.Append(store.AliasMoves, m.Name, alias, m.Seq)
		return w.record("model.alias", m.label(), m.Name+"@"+alias+" now names "+m.label())
	})
	return v, err
}

// RemoveAlias removes an alias from the model of that name.
func (p *Portfolio) RemoveAlias(ctx context.Context, by By, name, alias string) error {
	return p.write(ctx, by, func(w writing) error {
		m, err := w.model(name + "@" + alias)
		if err != nil {
			return err
		}
		if v, err := w.version(m); err != nil || !slices.Contains(v.Aliases, alias) {
			return cmp.Or(err, fault.NotFound("%s is a version, not an alias; `registry model list` shows the aliases", m.label()))
		}
		w.tx.Append(store.AliasMoves, name, alias, nil)
		return w.record("model.alias", m.label(), "removed the alias "+name+"@"+alias)
	})
}

// aliases returns those in force under a horizon, by model and alias.
func (r reading) aliases(h horizon) ([]Alias, error) {
	var rows []struct {
		Alias, Model string
		stampRow
	}
	err := r.Select(&rows, `SELECT a.alias, v.name || '@' || v.version AS model, `+stampColumns+`
		FROM alias_moves a JOIN model_versions v ON v.seq = a.version JOIN events e ON e.seq = a.event
		WHERE a.seq IN (SELECT max(m.seq) FROM alias_moves m JOIN events e ON e.seq = m.event
			WHERE m.portfolio = ? AND `+withinHorizon+` GROUP BY m.name, m.alias)
		ORDER BY a.name, a.alias`, r.Portfolio.Number, h.business, h.recorded)
	aliases := make([]Alias, len(rows))
	for i, row := range rows {
		aliases[i] = Alias{row.Alias, row.Model, row.stamp()}
	}
	return aliases, err
}

// crown moves the champion alias to a rollout's new champion. The former one, if
// any, loses it even where it is a version of another model.
func (w writing) crown(former string, next *loadedModel) error {
	aliases, err := w.aliases(everything)
	holds := func(model string) bool {
		return slices.ContainsFunc(aliases, func(a Alias) bool { return a.Alias == championAlias && a.Model == model })
	}
	if name, _, _ := strings.Cut(former, "@"); name != next.Name && holds(former) {
		w.tx.Append(store.AliasMoves, name, championAlias, nil)
	}
	if !holds(next.label()) {
		w.tx.Append(store.AliasMoves, next.Name, championAlias, next.Seq)
	}
	return err
}
