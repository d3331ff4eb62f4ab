package server

import (
	"bufio"
	"encoding/json"
	"net/http"
	"reflect"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/registry"
)

type profileQuery struct {
	Where string `query:"where" doc:"Only the applications that meet a condition, such as income<1500 & housing=rent."`
	Dates
}

// modelRowsAnswer is the shape that [streamRows] writes.
type modelRowsAnswer struct {
	registry.ModelRows
	Rows []registry.ModelRow `json:"rows" nullable:"false"`
}

// developmentRoutes adds what a modeller and a validator read.
func (s *Server) developmentRoutes() {
	const tag = "models"
	handle(s, route{id: "profile-applications", tag: tag, pattern: "GET " + inPortfolio + "/profile", slow: true,
		summary: "Describe each column's quality and power, and the bad rate by month"},
		func(c *call, q *profileQuery) (*registry.Profile, error) {
			return c.portfolio.Profile(c.ctx, registry.ProfileOptions{Period: q.period(), Where: q.Where})
		})
	handle(s, route{id: "validate-model", tag: tag, pattern: "GET " + ofModel + "/validation", slow: true,
		summary: "Put together a version's validation pack, and store nothing"},
		func(c *call, _ *none) (*registry.Validation, error) { return c.portfolio.Validation(c.ctx, c.model()) })
	handle(s, route{id: "list-model-evaluations", tag: tag, pattern: "GET " + ofModel + "/evaluations",
		summary: "List the evaluations that include a version, the newest first"},
		func(c *call, paging *Paging) (page[*registry.Evaluation], error) {
			evaluations, err := c.portfolio.Evaluations(c.ctx, c.model())
			if err != nil {
				return page[*registry.Evaluation]{}, err
			}
			return pageOf(evaluations, *paging, func(i int) string { return strconv.FormatInt(evaluations[i].Run, 10) })
		})
	rows := handle(s, route{id: "list-model-rows", tag: tag, pattern: "GET " + ofModel + "/rows", slow: true,
		summary: "List a version's development sample as its fit saw it",
		about: "The answer holds ids and personal data. It is sent whole, " +
			"since each page would need the fit to be repeated."}, streamRows)
	schema := s.api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[modelRowsAnswer](), true, "")
	rows.Responses["200"].Content = map[string]*huma.MediaType{"application/json": {Schema: schema}}
}

// streamRows writes a row at a time, as a sample may have millions.
func streamRows(c *call, _ *none) (func(huma.Context), error) {
	sample, err := c.portfolio.ModelRows(c.ctx, c.model())
	if err != nil {
		return nil, err
	}
	head, err := json.Marshal(sample)
	if err != nil {
		return nil, err
	}
	return func(huma.Context) {
		c.Header().Set("Content-Type", "application/json")
		c.WriteHeader(http.StatusOK)
		out := bufio.NewWriter(c)
		encoder := json.NewEncoder(out)
		_, _ = out.Write(head[:len(head)-1]) // the buffer keeps any failure for the next row to meet
		_, _ = out.WriteString(`,"rows":[`)
		separator := ""
		for row := range sample.All() {
			_, _ = out.WriteString(separator)
			if encoder.Encode(row) != nil {
				return // the JSON is left unclosed, so no client can take a part for the whole
			}
			separator = ","
		}
		_, _ = out.WriteString("]}\n")
		_ = out.Flush()
	}, nil
}
