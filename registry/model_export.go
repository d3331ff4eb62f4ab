package registry

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry/internal/pmml"
	"github.com/scorebook/scorebook/registry/internal/pointstable"
)

// ExportModel writes a version's card in one of these forms, of which
// [Portfolio.ImportCard] reads the first three:
//
//	json         the whole card
//	csv          the whole card, as a points table
//	pmml         a PMML 4.4 scorecard with reason codes
//	sql          an expression for the score
//	sql-reasons  an expression for the reasons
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
	case "pmml":
		return pmml.Write(w, m.label(), m.card)
	case "sql":
		_, err := fmt.Fprintln(w, m.card.SQL())
		return err
	case "sql-reasons":
		if m.external != nil {
			return fault.Invalid("%s is an outside model, whose reasons no SQL can compute; export it as sql for the score alone", m.label())
		}
		_, err := fmt.Fprintln(w, m.card.ReasonsSQL())
		return err
	}
	return fault.Invalid("a card is exported as json, csv, pmml, sql or sql-reasons, not %.40q", form)
}
