package registry

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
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
	err = p.write(ctx, by, func(w writeTx) error {
		m, err := w.model(model)
		if err != nil {
			return err
		}
		if err := w.checkAliasName(m.Name, alias); err != nil {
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
		return w.record(record.KindModelAlias, m.label(), m.Name+"@"+alias+" now names "+m.label())
	})
	return v, err
}

// likeAVersion matches 3, v3, V-3, version_3 and 3.1, in the digits of any script.
var likeAVersion = regexp.MustCompile(`(?i)^(v|ver|version)?[._-]?\pN[\pN._-]*$`)

// checkAliasName refuses a new alias that a reader could take for a version's number, or for
// another alias. One that is in force already can still be moved.
func (r readTx) checkAliasName(model, alias string) error {
	aliases, err := r.aliases(record.Present)
	if err != nil {
		return err
	}
	taken := []string{championAlias}
	for _, a := range aliases {
		if strings.HasPrefix(a.Model, model+"@") {
			taken = append(taken, a.Alias)
		}
	}
	if slices.Contains(taken, alias) {
		return nil
	}
	if likeAVersion.MatchString(alias) {
		return fault.Invalid("alias %q would read as a version's number; use a word, such as candidate", alias)
	}
	for _, other := range taken {
		if scorecard.Fold(other) == scorecard.Fold(alias) {
			return fault.Invalid("alias %q differs from %q only in letter case; use that one, or another word", alias, other)
		}
	}
	return nil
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
		return w.record(record.KindModelAlias, m.label(), "removed the alias "+name+"@"+alias)
	})
}

// aliases returns those in force under a horizon, by model and alias.
func (r readTx) aliases(cut record.Cut) ([]Alias, error) {
	rows, err := r.Aliases(cut)
	return mapSlice(rows, func(a record.Alias) Alias {
		return Alias{a.Row.Alias, versionLabel(a.Row.Name, a.Number), stampOf(a.Event)}
	}), err
}

// moveChampionAlias gives the champion alias to a rollout's new champion. The former
// champion, if any, loses the alias even where it is a version of another model.
func (w writeTx) moveChampionAlias(former string, next *loadedModel) error {
	aliases, err := w.aliases(record.Present)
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
