package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/queries"
	"github.com/scorebook/scorebook/registry"
)

func queryCommand() *cli.Command {
	var printSQL bool
	return command{
		name: "query", args: "[NAME] [PARAMETER=VALUE...]", summary: "run a named audit query; with no name, list them", opensItself: true,
		example: "registry query promotions\nregistry query approval-by-attribute attribute=housing --format csv",
		flags:   []cli.Flag{switchFlag(&printSQL, "show-sql", "print the query's SQL instead of running it")},
		run: func(c *call) error {
			if c.arg(0) == "" {
				c.out.Show(queries.All(), func() { printQueries(c.out) })
				return nil
			}
			q, err := queries.Named(c.arg(0))
			if err != nil {
				return err
			}
			if printSQL {
				return c.save("-", func() string { return q.SQL })
			}
			parameters := map[string]string{}
			for _, arg := range c.args[1:] {
				name, value, named := strings.Cut(arg, "=")
				if !named {
					return fault.Invalid("%q is not a parameter; write NAME=VALUE, as `registry query` lists them", arg)
				}
				parameters[name] = value
			}
			if err := c.open(); err != nil {
				return err
			}
			return c.showTable(c.portfolio.Query(c.ctx, q.Name, parameters))
		},
	}.build()
}

func printQueries(out *display.Printer) {
	grid := display.NewGrid("name", "parameters", "answers")
	for _, q := range queries.All() {
		var parameters []string
		for _, p := range q.Parameters {
			format := "[%s=]"
			if p.Required {
				format = "%s="
			}
			parameters = append(parameters, fmt.Sprintf(format, p.Name))
		}
		grid.Add(display.Text(q.Name), display.Text(strings.Join(parameters, " ")), display.Text(q.Description))
	}
	out.Main(grid)
}

func sqlCommand() *cli.Command {
	var limits registry.SQLLimits
	return command{
		name: "sql", args: "SELECT", summary: "run your own SELECT, which cannot write",
		about:   "The views whose names start with v_ are stable across releases, and span all portfolios.",
		example: `registry sql "SELECT model, count(*) AS n FROM v_applications GROUP BY model"`,
		flags: []cli.Flag{
			wholeFlag(&limits.Rows, 1, "max-rows", "refuse a result of more than this `NUMBER` of rows (default 1000000)"),
			parsedFlag(&limits.Time, "timeout", "stop the query after this `TIME`, such as 5m (default 30s)", time.ParseDuration),
		},
		run: func(c *call) error {
			query := c.arg(0)
			if query == "-" {
				text, err := io.ReadAll(io.LimitReader(c.cli.App.Reader, 2<<20))
				if err != nil {
					return err
				}
				query = string(text)
			}
			return c.showTable(c.registry.SQL(c.ctx, query, limits))
		},
	}.build()
}

func (c *call) showTable(t *registry.Table, err error) error {
	if err != nil {
		return err
	}
	c.out.Show(t, func() {
		rows, cells := c.out.Rows(t.Columns...), make([]display.Cell, len(t.Columns))
		for _, row := range t.Rows {
			for i, value := range row {
				cells[i] = sqlCell(value)
			}
			_ = rows.Add(nil, cells...) // Flush reports a failure
		}
		rows.Close()
	})
	return nil
}

func sqlCell(value any) display.Cell {
	switch v := value.(type) {
	case nil:
		return display.Cell{}
	case int64:
		return display.Int(v)
	case float64:
		return display.Short(v)
	}
	return display.Text(fmt.Sprint(value))
}
