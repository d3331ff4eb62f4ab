package server

import (
	"slices"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/queries"
	"github.com/scorebook/scorebook/registry"
)

type logQuery struct {
	Actor   string         `query:"actor" doc:"Who did it, in any letter case."`
	Kind    string         `query:"kind" doc:"It also matches the kinds under it: rollout matches rollout.start."`
	Subject string         `query:"subject" doc:"It also matches a model's versions: pd matches pd@3."`
	Search  string         `query:"search" doc:"A part of the kind, subject, actor, summary or reason."`
	Clock   registry.Clock `query:"clock" enum:"business,recorded" doc:"The clock of from and to. The default is business."`
	Dates
	Paging
}

type atQuery struct {
	Date  date           `query:"date" required:"true" doc:"A date without a time means the end of that day, in UTC."`
	Clock registry.Clock `query:"clock" enum:"business,recorded" doc:"What had taken effect by then, which is the default, or what had been written."`
}

type verifyQuery struct {
	Checkpoints []string `query:"checkpoint,explode" doc:"A checkpoint that the chain must hold. It may be repeated."`
}

type chainHead struct {
	Checkpoint string `json:"checkpoint"`
}

type namedQuery struct {
	Name        string              `json:"name"`
	Description string              `json:"description"`
	Parameters  []queries.Parameter `json:"parameters"`
}

type queryPage struct {
	Columns    []string        `json:"columns"`
	Items      *registry.Table `json:"items" doc:"An object for each row."`
	NextCursor string          `json:"next_cursor,omitempty"`
}

func (s *Server) auditRoutes() {
	const tag = "audit"
	handle(s, route{id: "show-application", tag: tag, pattern: "GET " + inPortfolio + "/applications/{id}", summary: "Tell an application's whole story"},
		func(c *call, _ *none) (*registry.Story, error) { return c.portfolio.Story(c.ctx, c.path("id")) })
	handle(s, route{id: "audit-log", tag: tag, pattern: "GET " + inPortfolio + "/audit/log", slow: true, summary: "List who did what, when and why, newest first"}, auditLog)
	handle(s, route{id: "audit-at", tag: tag, pattern: "GET " + inPortfolio + "/audit/at", summary: "Show the champions, aliases, weights and cut-offs in force at a time"},
		func(c *call, q *atQuery) (*registry.Snapshot, error) {
			return c.portfolio.At(c.ctx, q.Date.end(), q.Clock)
		})
	handle(s, route{id: "audit-verify", tag: tag, pattern: "GET " + inPortfolio + "/audit/verify", slow: true,
		summary: "Check every row against the hash chain", about: "A record that fails is an answer with `ok` false, not an error."}, verify)
	handle(s, route{id: "audit-checkpoint", tag: tag, pattern: "GET " + inPortfolio + "/audit/checkpoint", summary: "Read the head of the chain, to keep elsewhere"},
		func(c *call, _ *none) (head chainHead, err error) {
			head.Checkpoint, err = c.portfolio.Checkpoint(c.ctx)
			return head, err
		})
	handle(s, route{id: "audit-replay", tag: tag, pattern: "GET " + inPortfolio + "/audit/replay", slow: true,
		summary: "Recompute every decision and weight update", about: "A difference is an answer with `ok` false, not an error."},
		func(c *call, _ *none) (*registry.Replay, error) { return c.portfolio.Replay(c.ctx) })

	handle(s, route{id: "rollout-briefing", tag: tag, pattern: "GET " + ofRollout + "/briefing", slow: true,
		summary: "Give the figures of a rollout's report", about: "They are its status, the last month's changes, overrides, monitoring and fairness."},
		func(c *call, q *AsOf) (*registry.Briefing, error) {
			return c.rollout().Briefing(c.ctx, q.Day.lastDay())
		})

	handle(s, route{id: "list-queries", tag: tag, pattern: "GET /v1/queries", summary: "List the named queries"}, listQueries)
	run := handle(s, route{id: "run-query", tag: tag, pattern: "GET " + inPortfolio + "/queries/{query}", slow: true, freeQuery: true,
		summary: "Run a named query", about: "Its parameters go in the query string. It runs again for each page."}, runQuery)
	for _, q := range queries.All() {
		for _, p := range q.Parameters {
			if !slices.ContainsFunc(run.Parameters, func(known *huma.Param) bool { return known.Name == p.Name }) {
				run.Parameters = append(run.Parameters, &huma.Param{Name: p.Name, In: "query", Schema: &huma.Schema{Type: huma.TypeString},
					Description: "For the queries that take it: " + p.Description + "."})
			}
		}
	}
}

func auditLog(c *call, q *logQuery) (result page[registry.Event], err error) {
	filter := registry.LogFilter{Actor: q.Actor, Kind: q.Kind, Subject: q.Subject, Search: q.Search, Period: q.period(), Clock: q.Clock, Limit: q.Limit + 1}
	if q.Cursor != "" {
		after, _ := q.after() // a failure leaves it empty, which is no number either
		filter.Before, err = strconv.ParseInt(after, 10, 64)
		if err != nil || filter.Before < 1 {
			return result, q.errCursor()
		}
	}
	events, err := c.portfolio.Log(c.ctx, filter)
	if err != nil {
		return result, err
	}
	slices.Reverse(events)
	return pageOf(events, Paging{Limit: q.Limit}, func(i int) string { return strconv.FormatInt(events[i].Number, 10) })
}

// verify reads the checkpoints itself, because huma would ignore a blank one. A script
// that has lost its checkpoint file sends a blank, and must not be told that all is well.
func verify(c *call, _ *verifyQuery) (*registry.Verification, error) {
	checkpoints := c.request.URL.Query()["checkpoint"]
	for _, checkpoint := range checkpoints {
		if portfolio, _, whole := strings.Cut(strings.TrimSpace(checkpoint), ":"); whole && portfolio != c.portfolio.Name() {
			return nil, fault.Invalid("the checkpoint is of the portfolio %.80q; verify it there", portfolio)
		}
	}
	return c.server.registry.Verify(c.ctx, registry.VerifyOptions{Portfolio: c.portfolio.Name(), Checkpoints: checkpoints})
}

func listQueries(_ *call, paging *Paging) (page[namedQuery], error) {
	var named []namedQuery
	for _, q := range queries.All() {
		named = append(named, namedQuery{q.Name, q.Description, q.Parameters})
	}
	return pageOf(named, *paging, func(i int) string { return named[i].Name })
}

func runQuery(c *call, paging *Paging) (*queryPage, error) {
	parameters := map[string]string{}
	for name, values := range c.request.URL.Query() {
		if len(values) > 1 {
			return nil, fault.Invalid("the parameter %.80q is given twice; keep one", name)
		}
		if name != "limit" && name != "cursor" {
			parameters[name] = values[0]
		}
	}
	table, err := c.portfolio.Query(c.ctx, c.path("query"), parameters)
	if err != nil {
		return nil, err
	}
	rows, err := pageOf(table.Rows, *paging, strconv.Itoa)
	return &queryPage{table.Columns, &registry.Table{Columns: table.Columns, Rows: rows.Items}, rows.NextCursor}, err
}
