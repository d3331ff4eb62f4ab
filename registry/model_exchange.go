package registry

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/registry/internal/pointstable"
	"github.com/scorebook/scorebook/scorecard"
)

// maxCardBytes is the size of the largest card's file.
const maxCardBytes = 16 << 20

// ExportModel writes a version's card: as self-contained "json", as a points table
// in "csv", or as an "sql" expression. [Portfolio.ImportModel] reads the first two.
func (p *Portfolio) ExportModel(ctx context.Context, model, form string, w io.Writer) error {
	m, err := view(ctx, p, func(r readTx) (*loadedModel, error) { return r.model(model) })
	if err != nil {
		return err
	}
	switch form {
	case "json":
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(m.card)
	case "csv":
		return pointstable.Write(w, m.card)
	case "sql":
		_, err := fmt.Fprintln(w, m.card.SQL())
		return err
	}
	return fault.Invalid("a card is exported as json, csv or sql, not %.40q", form)
}

// ImportModel registers a card made elsewhere as the next version of the named
// model. The file is a card's JSON or a points table. Scaling, if not zero, ties
// the points of a table that states none to odds. It also returns warnings.
func (p *Portfolio) ImportModel(ctx context.Context, by By, name string, file File, scaling scorecard.Scaling) (v Version, warnings []string, err error) {
	if err := checkName("a model", name); err != nil {
		return v, nil, err
	}
	table, err := readCard(file, cmp.Or(scaling, scorecard.DefaultScaling()))
	if err != nil {
		return v, nil, err
	}
	source := filepath.Base(cmp.Or(file.Name, "the input"))
	err = p.create(ctx, by, func(w writeTx) error {
		card, err := w.adopt(table)
		if err != nil {
			return err
		}
		run, err := appendRun(w, newRun{kind: runModelImport, name: name}, map[string]string{"file": source}, orEmpty(table.Warnings))
		if err != nil {
			return err
		}
		number, err := w.appendVersion(name, run, "imported", card, nil)
		if err != nil {
			return err
		}
		label := versionLabel(name, number)
		if err := w.record("model.import", label, fmt.Sprintf("run %d imported %s from %s", record.Number(run), label, source)); err != nil {
			return err
		}
		detail, err := w.detail(label)
		if err != nil {
			return err
		}
		v = detail.Version
		return nil
	})
	return v, orEmpty(table.Warnings), err
}

func readCard(file File, scaling scorecard.Scaling) (*pointstable.Result, error) {
	if file.Reader == nil {
		return nil, fault.Invalid("the file has no Reader")
	}
	data, err := io.ReadAll(io.LimitReader(file.Reader, maxCardBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxCardBytes {
		return nil, fault.Invalid("%s is over %d MB, which no card needs; is it the right file?", file.Name, maxCardBytes>>20)
	}
	// Windows shells save redirected output with a byte-order mark, or as UTF-16.
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err == nil && bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && bytes.Contains(text, []byte(`"features"`)) {
		card, err := scorecard.Parse(text)
		if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
			return nil, fault.Invalid("%s line %d: %w", file.Name, 1+bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n")), err)
		} else if err != nil {
			return nil, fault.Invalid("%s: %w", file.Name, err)
		}
		return &pointstable.Result{Definition: card.Definition(), HasAverages: true}, nil
	}
	file.Reader = bytes.NewReader(data)
	s, err := file.open(pointstable.Expect()...)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return pointstable.Read(s.Table, scaling)
}

// adopt makes a card's features the portfolio's, and fills in its average points.
func (w writeTx) adopt(table *pointstable.Result) (*scorecard.Card, error) {
	features, err := w.currentSchema()
	if err != nil {
		return nil, err
	}
	def := &table.Definition
	var unknown []string
	for _, f := range def.Features {
		if features.position(f.Name) == absent {
			unknown = append(unknown, f.Name)
		}
		if err := cmp.Or(checkText("a feature's name", f.Name, maxText), checkText("a reason", f.Reason, maxText)); err != nil {
			return nil, err
		}
		if err := features.require(f.Name, f.Type); err != nil {
			return nil, err
		}
	}
	if 0 < len(unknown) && len(unknown) < len(features.features) {
		table.Warnings = append(table.Warnings, fmt.Sprintf("the portfolio's applicants lack the features %q; check their spelling", unknown))
	}
	card, err := scorecard.New(*def)
	if err != nil {
		return nil, err
	}
	if !table.HasAverages {
		if err := w.measureAverages(features, card, table); err != nil {
			return nil, err
		}
		if card, err = scorecard.New(*def); err != nil {
			return nil, err
		}
	}
	return card, w.saveSchema(features)
}

// measureAverages sets each feature's average points, from which reasons are ranked.
func (r readTx) measureAverages(features *schema, card *scorecard.Card, table *pointstable.Result) error {
	def := &table.Definition
	b := &binding{Card: card, values: make([]scorecard.Value, len(def.Features)),
		positions: mapSlice(def.Features, func(f scorecard.Feature) int { return features.position(f.Name) })}
	sums, total := make([]float64, len(def.Features)), 0.0
	err := r.eachApplicant(features, latestApplicants, func(a *record.Applicant, values []scorecard.Value) error {
		for i, line := range card.Lines(b.pick(values)) {
			sums[i] += a.Weight * line.Points
		}
		total += a.Weight
		return nil
	})
	for i := range def.Features {
		if f := &def.Features[i]; total > 0 {
			f.Average = sums[i] / total
		} else {
			f.Average = meanOfBins(f.Bins)
		}
	}
	if total == 0 {
		table.Warnings = append(table.Warnings, "the portfolio has no applicants, so reasons are ranked against the mean of each feature's bins; "+
			"import history first to rank them against your population")
	}
	return err
}

func meanOfBins(bins []scorecard.Bin) float64 {
	sum, n := 0.0, 0.0
	for _, bin := range bins {
		if !bin.Unseen {
			sum, n = sum+bin.Points, n+1
		}
	}
	return sum / max(n, 1)
}
