package registry

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/scorecard"
)

// Version is one immutable card of a model, with what has been said of it since.
type Version struct {
	// Model is the name that the versions share.
	Model   string `json:"model"`
	Version int64  `json:"version"`
	// Strategy is "imported" for a card that was not fitted here.
	Strategy string `json:"strategy"`
	Digest   string `json:"digest"`
	Run      int64  `json:"run"`
	// Status is "draft", "approved" or "retired".
	Status  string   `json:"status"`
	Aliases []string `json:"aliases"`
	Tags    []string `json:"tags"`
	// Live lists the rollouts, running or paused, in which the version is an arm.
	Live []string `json:"live"`
	// Metrics is nil for an imported card.
	Metrics *fitting.Metrics `json:"metrics"`
	// Stamp names the author.
	Stamp
	Marks []Mark `json:"marks"`

	seq    int64
	report *fitting.Report
}

// Label returns the version's full name, such as "pd@3".
func (v Version) Label() string { return versionLabel(v.Model, v.Version) }

func versionLabel(name string, version int64) string {
	return name + "@" + strconv.FormatInt(version, 10)
}

// Mark is something said of a version.
type Mark struct {
	// Kind is "approve", "retire", "note", "tag" or "untag".
	Kind string `json:"kind"`
	Text string `json:"text"`
	Stamp
}

// ModelDetail is all that the registry knows of a version.
type ModelDetail struct {
	Version
	Card *scorecard.Card `json:"card"`
	// Assumption says in a sentence what the strategy takes for granted.
	Assumption string `json:"assumption,omitempty"`
	// Origin is the run that made the version.
	Origin Run `json:"origin"`
	// Report and Summary are nil for an imported card.
	Report  *fitting.Report  `json:"report"`
	Summary *fitting.Summary `json:"summary"`
}

// Models returns every version, by name and then by number.
func (p *Portfolio) Models(ctx context.Context) ([]Version, error) {
	return view(ctx, p, func(r reading) ([]Version, error) { return r.versions(r.Portfolio.Seq(0), r.Portfolio.End()) })
}

// Model returns a version, named as NAME@3, NAME@ALIAS, or NAME for the newest.
func (p *Portfolio) Model(ctx context.Context, model string) (*ModelDetail, error) {
	return view(ctx, p, func(r reading) (*ModelDetail, error) { return r.detail(model) })
}

func (r reading) detail(model string) (*ModelDetail, error) {
	m, err := r.model(model)
	if err != nil {
		return nil, err
	}
	detail := &ModelDetail{Card: m.card}
	if detail.Version, err = r.version(m); err != nil {
		return nil, err
	}
	if detail.Origin, err = r.run(detail.Run); err != nil || detail.Origin.Kind != runFit {
		return detail, err
	}
	for _, strategy := range fitting.Strategies() {
		if strategy.Name == detail.Strategy {
			detail.Assumption = strategy.Assumption
		}
	}
	detail.Report = detail.report
	return detail, unmarshalStored("run", detail.Origin.result, &detail.Summary)
}

func (r reading) version(m *loadedModel) (Version, error) {
	versions, err := r.versions(m.Seq, m.Seq)
	if err != nil || len(versions) == 0 {
		return Version{}, cmp.Or(err, errDamagedRecord)
	}
	return versions[0], nil
}

func (r reading) versions(first, last int64) ([]Version, error) {
	var rows []struct {
		Seq, Version, Run              int64
		Name, Strategy, Digest, Report string
		stampRow
	}
	err := r.Select(&rows, `SELECT v.seq, v.version, v.run, v.name, v.strategy, v.digest, v.report, `+stampColumns+`
		FROM model_versions v JOIN events e ON e.seq = v.event WHERE v.seq BETWEEN ? AND ? ORDER BY v.name, v.version`, first, last)
	if err != nil {
		return nil, err
	}
	versions, byLabel := make([]Version, len(rows)), map[string]*Version{}
	for i, row := range rows {
		v := &versions[i]
		*v = Version{Model: row.Name, Version: row.Version, Strategy: row.Strategy, Digest: row.Digest, Run: store.Ordinal(row.Run),
			Status: "draft", Aliases: []string{}, Tags: []string{}, Live: []string{}, Marks: []Mark{}, Stamp: row.stamp(), seq: row.Seq}
		if err := unmarshalStored("report", row.Report, &v.report); err != nil {
			return nil, err
		}
		if byLabel[v.Label()] = v; v.report != nil {
			v.Metrics = &v.report.Metrics
		}
	}
	return versions, cmp.Or(r.addMarks(byLabel), r.addUses(byLabel))
}

func (r reading) addMarks(versions map[string]*Version) error {
	var rows []struct {
		Label, Kind, Text string
		stampRow
	}
	err := r.Select(&rows, `SELECT v.name || '@' || v.version AS label, m.kind, m.text, `+stampColumns+` FROM model_marks m
		JOIN model_versions v ON v.seq = m.version JOIN events e ON e.seq = m.event WHERE m.portfolio = ? ORDER BY m.seq`, r.Portfolio.Number)
	for _, row := range rows {
		v := versions[row.Label]
		if v == nil {
			continue
		}
		v.Marks = append(v.Marks, Mark{row.Kind, row.Text, row.stamp()})
		switch row.Kind {
		case markApprove:
			v.Status = "approved"
		case markRetire:
			v.Status = statusRetired
		case markTag:
			v.Tags = append(v.Tags, row.Text)
		case markUntag:
			v.Tags = slices.DeleteFunc(v.Tags, func(tag string) bool { return tag == row.Text })
		}
	}
	return err
}

func (r reading) addUses(versions map[string]*Version) error {
	aliases, err := r.aliases(everything)
	if err != nil {
		return err
	}
	for _, a := range aliases {
		if v := versions[a.Model]; v != nil {
			v.Aliases = append(v.Aliases, a.Alias)
		}
	}
	rollouts, err := r.rollouts(everything)
	for _, s := range rollouts {
		for _, model := range s.modelsInUse() {
			if v := versions[model]; v != nil && !slices.Contains(v.Live, s.name) {
				v.Live = append(v.Live, s.name)
			}
		}
	}
	return err
}

// loadedModel is a version ready to score.
type loadedModel struct {
	Seq, Version int64
	Name, Digest string
	*parsedCard
}

type parsedCard struct {
	card     *scorecard.Card
	features []string
}

func (m *loadedModel) label() string { return versionLabel(m.Name, m.Version) }

// model resolves NAME, NAME@3 or NAME@ALIAS.
func (r reading) model(reference string) (*loadedModel, error) {
	name, which, qualified := strings.Cut(reference, "@")
	if !isName(name) || qualified && !isName(which) {
		return nil, fault.NotFound("there is no model %.80q; a model is named as NAME@3, NAME@ALIAS or NAME", reference)
	}
	const query = "SELECT seq, version, name, digest FROM model_versions WHERE portfolio = ? AND name = ? "
	var row struct {
		Seq, Version int64
		Name, Digest string
	}
	var found bool
	number, err := strconv.ParseInt(which, 10, 64)
	switch {
	case !qualified:
		found, err = r.Find(&row, query+"ORDER BY version DESC LIMIT 1", r.Portfolio.Number, name)
	case err == nil:
		found, err = r.Find(&row, query+"AND version = ?", r.Portfolio.Number, name, number)
	default:
		found, err = r.Find(&row, query+`AND seq = (SELECT a.version FROM alias_moves a
			WHERE a.portfolio = ? AND a.name = ? AND a.alias = ? ORDER BY a.seq DESC LIMIT 1)`,
			r.Portfolio.Number, name, r.Portfolio.Number, name, which)
	}
	if err != nil || !found {
		return nil, cmp.Or(err, r.unknownModel(reference, name))
	}
	m := &loadedModel{Seq: row.Seq, Version: row.Version, Name: row.Name, Digest: row.Digest}
	return m, r.loadCard(m)
}

func (r reading) unknownModel(reference, name string) error {
	var newest sql.NullInt64
	var names []string
	err := cmp.Or(r.Get(&newest, "SELECT max(version) FROM model_versions WHERE portfolio = ? AND name = ?", r.Portfolio.Number, name),
		r.Select(&names, "SELECT DISTINCT name FROM model_versions WHERE portfolio = ? ORDER BY name LIMIT 20", r.Portfolio.Number))
	switch {
	case err != nil:
		return err
	case newest.Valid:
		return fault.NotFound("there is no model %s; the newest version is %s, and `registry model list` shows the aliases",
			reference, versionLabel(name, newest.Int64))
	case len(names) > 0:
		return fault.NotFound("there is no model %s; the models are %s", reference, strings.Join(names, ", "))
	default:
		return fault.NotFound("there is no model %s, nor any other yet; make one with `registry fit %s`", reference, name)
	}
}

// loadCard refuses a card that is not the one whose digest was registered.
func (r reading) loadCard(m *loadedModel) error {
	r.registry.mu.Lock()
	m.parsedCard = r.registry.cards[m.Digest]
	r.registry.mu.Unlock()
	if m.parsedCard != nil {
		return nil
	}
	var text string
	if err := r.Get(&text, "SELECT card FROM model_versions WHERE seq = ?", m.Seq); err != nil {
		return err
	}
	card, err := scorecard.Parse([]byte(text))
	if err != nil || card.Digest() != m.Digest {
		return fmt.Errorf("the stored card of %s does not match its digest; run `registry audit verify`", m.label())
	}
	m.parsedCard = &parsedCard{card, mapSlice(card.Definition().Features, func(f scorecard.Feature) string { return f.Name })}
	r.registry.mu.Lock()
	r.registry.cards[m.Digest] = m.parsedCard
	r.registry.mu.Unlock()
	return nil
}

// scorer resolves a model and lays it over the portfolio's features.
func (r reading) scorer(s *schema, reference string) (*loadedModel, *binding, error) {
	m, err := r.model(reference)
	if err != nil {
		return nil, nil, err
	}
	b, err := s.bind(m)
	return m, b, err
}
