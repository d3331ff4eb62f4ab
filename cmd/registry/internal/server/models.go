package server

import (
	"bytes"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/workbook"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// championAlias says which version is live, so moving it is an approver's act.
const championAlias = "champion"

type importQuery struct {
	BaseScore number `query:"base_score" doc:"For a file that states no scaling: the points at base_odds. The default is 600."`
	BaseOdds  number `query:"base_odds" doc:"The odds of good to bad at base_score. The default is 50."`
	PDO       number `query:"pdo" doc:"The points that double the odds. The default is 20."`
	HigherIs  string `query:"higher_is" enum:"safer,riskier" doc:"What more points mean in the file. The default is safer."`
	Closed    string `query:"closed" enum:"left,right" doc:"The end that ranges such as 25 - 35 and 35 - 50 include."`
	Special   string `query:"special" doc:"The codes that a row labelled Special stands for, as -9,-8 or age=-9."`
	Columns   string `query:"columns" doc:"The columns of a table whose names are unusual, as in feature=Var,bin=Band,points=Final."`
	Parent    string `query:"parent" doc:"The version that the card is an edit of, whose sample and analysis it keeps."`
	Charset   string `query:"charset" doc:"A table's character set, such as windows-1252, where it is in doubt."`
	Delimiter string `query:"delimiter" doc:"The character between a table's cells, or comma, semicolon, tab, bar or space."`
	Decimal   string `query:"decimal" doc:"A table's decimal mark: point or comma."`
	DateOrder string `query:"date_order" doc:"The order in a date such as 03/04/2025: dmy or mdy."`
	Sheet     string `query:"sheet" doc:"A workbook's sheet, by name or number."`
	NoHeader  bool   `query:"no_header" doc:"The table has no header: its columns are c1, c2 and so on."`
	External  string `query:"external" doc:"Registers an outside model, whose p_bad each application brings in this attribute. The body is then its file, or empty."`
	Reasons   string `query:"reasons" doc:"The attribute that holds an outside model's own reasons, separated by | or ;."`
	Digest    string `query:"digest" doc:"The SHA-256 of an outside model's file, in place of the body."`
	Occasion
}

type imported struct {
	registry.Version
	Warnings []string `json:"warnings"`
}

type exportQuery struct {
	Format string `query:"format" default:"json" enum:"json,csv,xlsx,pmml,sql,sql-reasons" doc:"The card itself, a points table as CSV or a workbook, PMML, or an SQL expression for its score or its reasons."`
}

type diffQuery struct {
	Cutoff
	Where    string `query:"where" doc:"Only the applications that meet a condition. The default is that of the versions' samples, and all takes everyone."`
	Examples int    `query:"examples" default:"10" minimum:"0" maximum:"10000" doc:"How many of the swapped applicants to list."`
	Dates
}

type noteRequest struct {
	Text string `json:"text"`
	Occasion
}

type removedAlias struct {
	Removed string `json:"removed" example:"pd@candidate"`
}

func (s *Server) modelRoutes() {
	const tag = "models"
	handle(s, route{id: "list-models", tag: tag, pattern: "GET " + inPortfolio + "/models",
		summary: "List every version, by name and number"},
		func(c *call, paging *Paging) (page[registry.Version], error) {
			versions, err := c.portfolio.Models(c.ctx)
			if err != nil {
				return page[registry.Version]{}, err
			}
			return pageOf(versions, *paging, func(i int) string { return versions[i].Label() })
		})
	handle(s, route{id: "show-model", tag: tag, pattern: "GET " + ofModel, summary: "Show a version's card, report and origin"},
		func(c *call, _ *none) (*registry.ModelDetail, error) { return c.portfolio.Model(c.ctx, c.model()) })
	handle(s, route{id: "diff-models", tag: tag, pattern: "GET " + ofModel + "/diff/{other}", slow: true,
		summary: "Compare two versions' points, and who would be decided differently"},
		func(c *call, q *diffQuery) (*registry.Diff, error) {
			return c.portfolio.Diff(c.ctx, c.model(), c.path("other"),
				registry.DiffOptions{Period: q.period(), Where: q.Where, Cutoff: q.rule(), Examples: q.Examples})
		})
	handle(s, route{id: "export-model", tag: tag, pattern: "GET " + ofModel + "/export", summary: "Export a version's card",
		gives: []string{"application/json", "text/csv", workbook.MediaType, "application/xml", "application/sql"}}, exportModel)
	handle(s, route{id: "reproduce-model", tag: tag, pattern: "GET " + ofModel + "/reproduction", slow: true,
		summary: "Fit a version again from its recorded rows, and store nothing"},
		func(c *call, _ *none) (*registry.Reproduction, error) { return c.portfolio.Reproduce(c.ctx, c.model()) })

	s.fitRoutes()
	s.developmentRoutes()
	handle(s, route{id: "import-model", tag: tag, pattern: "POST " + ofModel + "/import", role: registry.Modeller, slow: true,
		creates: true,
		summary: "Register a card made elsewhere", about: "The body is a card's JSON, a points table or a PMML scorecard.",
		takes: []string{"application/octet-stream"}}, importModel)
	handleJSON(s, route{id: "add-note", tag: tag, pattern: "POST " + ofModel + "/notes", role: registry.Modeller,
		summary: "Add a note to a version"},
		func(c *call, r *noteRequest) (registry.Version, error) {
			return c.portfolio.Note(c.ctx, c.by(r.Occasion), c.model(), r.Text)
		})
	handleJSON(s, route{id: "add-tag", tag: tag, pattern: "PUT " + ofModel + "/tags/{tag}", role: registry.Modeller,
		summary: "Tag a version"},
		func(c *call, o *Occasion) (registry.Version, error) {
			return c.portfolio.Tag(c.ctx, c.by(*o), c.model(), c.path("tag"))
		})
	handle(s, route{id: "remove-tag", tag: tag, pattern: "DELETE " + ofModel + "/tags/{tag}", role: registry.Modeller,
		summary: "Take a tag off a version"},
		func(c *call, o *Occasion) (registry.Version, error) {
			return c.portfolio.Untag(c.ctx, c.by(*o), c.model(), c.path("tag"))
		})
	s.aliasRoutes("alias", "{alias}", "an alias other than champion", registry.Modeller)
	s.aliasRoutes("champion-alias", championAlias, "the champion alias", registry.Approver)

	handleJSON(s, route{id: "approve-model", tag: tag, pattern: "POST " + ofModel + "/approve", role: registry.Approver,
		summary: "Sign a version off", about: "Under the four-eyes rule, its author cannot."},
		func(c *call, o *Occasion) (registry.Version, error) {
			return c.portfolio.Approve(c.ctx, c.by(*o), c.model())
		})
	handleJSON(s, route{id: "retire-model", tag: tag, pattern: "POST " + ofModel + "/retire", role: registry.Approver,
		summary: "Bar a version from further use", about: "One that is live or aliased is refused."},
		func(c *call, o *Occasion) (registry.Version, error) {
			return c.portfolio.Retire(c.ctx, c.by(*o), c.model())
		})
}

// aliasRoutes adds the routes for the aliases that a path's last segment matches.
func (s *Server) aliasRoutes(id, segment, what string, role registry.Role) {
	alias := func(c *call) (string, error) {
		if segment == championAlias {
			return championAlias, nil
		}
		if strings.EqualFold(c.path("alias"), championAlias) { // a reader would take it for the real one
			return "", c.errRole(string(registry.Approver))
		}
		return c.path("alias"), nil
	}
	path := ofModel + "/aliases/" + segment
	handleJSON(s, route{id: "set-" + id, tag: "models", pattern: "PUT " + path, role: role, summary: "Point " + what + " at a version"},
		func(c *call, o *Occasion) (registry.Version, error) {
			name, err := alias(c)
			if err != nil {
				return registry.Version{}, err
			}
			return c.portfolio.SetAlias(c.ctx, c.by(*o), c.model(), name)
		})
	handle(s, route{id: "remove-" + id, tag: "models", pattern: "DELETE " + path, role: role, summary: "Remove " + what},
		func(c *call, o *Occasion) (removedAlias, error) {
			name, err := alias(c)
			if err != nil {
				return removedAlias{}, err
			}
			if strings.Contains(c.model(), "@") {
				return removedAlias{}, fault.Invalid("an alias is removed from a model, not from a version; "+
					"leave the @ and what follows it out of %.80q", c.model())
			}
			return removedAlias{c.model() + "@" + name}, c.portfolio.RemoveAlias(c.ctx, c.by(*o), c.model(), name)
		})
}

func importModel(c *call, q *importQuery) (result imported, err error) {
	body, err := c.readBody()
	if err != nil {
		return result, err
	}
	file := registry.File{
		Name: "the request", Reader: bytes.NewReader(body),
		Charset: q.Charset, Delimiter: q.Delimiter, Decimal: q.Decimal, DateOrder: q.DateOrder, Sheet: q.Sheet, NoHeader: q.NoHeader,
	}
	switch {
	case q.External == "" && q.Reasons+q.Digest != "":
		err = fault.Invalid("`reasons` and `digest` describe an outside model; add `external`, or leave them out")
	case q.External == "":
		result.Version, result.Warnings, err = c.portfolio.ImportCard(c.ctx, c.by(q.Occasion), c.model(), file, q.cardOptions())
	case q.HigherIs+q.Closed+q.Special+q.Columns+q.Parent != "":
		err = fault.Invalid("`higher_is`, `closed`, `special`, `columns` and `parent` describe a card's file, " +
			"so they cannot go with `external`")
	default:
		model := q.externalModel()
		if len(body) > 0 {
			model.File = file
		}
		result.Version, result.Warnings, err = c.portfolio.ImportExternal(c.ctx, c.by(q.Occasion), c.model(), model)
	}
	return result, err
}

func (q *importQuery) cardOptions() registry.CardOptions {
	isComma := func(r rune) bool { return r == ',' }
	return registry.CardOptions{
		BaseScore: q.BaseScore.value, BaseOdds: q.BaseOdds.value, PDO: q.PDO.value, HigherIs: q.HigherIs, Closed: q.Closed,
		Parent: q.Parent, Special: strings.FieldsFunc(q.Special, isComma), Columns: strings.FieldsFunc(q.Columns, isComma),
	}
}

func (q *importQuery) externalModel() registry.ExternalModel {
	usual := scorecard.DefaultScaling()
	return registry.ExternalModel{PBad: q.External, Reasons: q.Reasons, Digest: q.Digest, Scaling: scorecard.Scaling{
		Score: valueOr(q.BaseScore.value, usual.Score), Odds: valueOr(q.BaseOdds.value, usual.Odds), PDO: valueOr(q.PDO.value, usual.PDO),
	}}
}

// exportTypes has the media type of each form in which a card is exported.
var exportTypes = map[string]string{
	"json": "application/json", "csv": "text/csv; charset=utf-8", "xlsx": workbook.MediaType, "pmml": "application/xml",
	"sql": "application/sql", "sql-reasons": "application/sql",
}

func exportModel(c *call, q *exportQuery) ([]byte, error) {
	var card bytes.Buffer
	if err := c.portfolio.ExportModel(c.ctx, c.model(), q.Format, &card); err != nil {
		return nil, err
	}
	c.Header().Set("Content-Type", exportTypes[q.Format])
	return card.Bytes(), nil
}
