package registry

import (
	"context"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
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
	err = p.write(ctx, by, func(w writeTx) error {
		m, err := w.model(model)
		if err != nil {
			return err
		}
		if err := w.checkUsable(m, alias == championAlias); err != nil {
			return err
		}
		if v, err = w.version(m); err != nil {
			return err
		}
		if slices.Contains(v.Aliases, alias) {
			return nil
		}
		v.Aliases = append(v.Aliases, alias)
		w.tx.AppendAliasMove(record.AliasMove{Name: m.Name, Alias: alias, Version: m.Seq})
		return w.record("model.alias", m.label(), m.Name+"@"+alias+" now names "+m.label())
	})
	return v, err
}

// RemoveAlias removes an alias from the model of that name.
func (p *Portfolio) RemoveAlias(ctx context.Context, by By, name, alias string) error {
	return p.write(ctx, by, func(w writeTx) error {
		m, err := w.model(name + "@" + alias)
		if err != nil {
			return err
		}
		v, err := w.version(m)
		if err != nil {
			return err
		}
		if !slices.Contains(v.Aliases, alias) {
			return fault.NotFound("%s is a version, not an alias; `registry model list` shows the aliases", m.label())
		}
		w.tx.AppendAliasMove(record.AliasMove{Name: name, Alias: alias})
		return w.record("model.alias", m.label(), "removed the alias "+name+"@"+alias)
	})
}

// aliases returns those in force under a horizon, by model and alias.
func (r readTx) aliases(h record.Horizon) ([]Alias, error) {
	rows, err := r.Aliases(h)
	return mapSlice(rows, func(a record.Alias) Alias {
		return Alias{a.Row.Alias, versionLabel(a.Row.Name, a.Number), stampOf(a.Event)}
	}), err
}

// moveChampionAlias gives the champion alias to a rollout's new champion. The former
// champion, if any, loses the alias even where it is a version of another model.
func (w writeTx) moveChampionAlias(former string, next *loadedModel) error {
	aliases, err := w.aliases(record.Everything)
	if err != nil {
		return err
	}
	holds := func(model string) bool {
		return slices.ContainsFunc(aliases, func(a Alias) bool { return a.Alias == championAlias && a.Model == model })
	}
	if name, _, _ := strings.Cut(former, "@"); name != next.Name && holds(former) {
		w.tx.AppendAliasMove(record.AliasMove{Name: name, Alias: championAlias})
	}
	if !holds(next.label()) {
		w.tx.AppendAliasMove(record.AliasMove{Name: next.Name, Alias: championAlias, Version: next.Seq})
	}
	return nil
}
