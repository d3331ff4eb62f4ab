package server

import (
	"errors"
	"net/http"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

type applicationRequest struct {
	ID            identifier `json:"id" example:"A-1001" doc:"The lender's own id. A whole number is taken as its digits."`
	Attributes    attributes `json:"attributes" doc:"Values by feature. Each feature that a live arm uses must be there, as null if it is unknown."`
	Date          date       `json:"date,omitzero" doc:"The application's business date or time. The default is now."`
	PolicyDecline string     `json:"policy_decline,omitempty" doc:"The reason for which the lender's own rules decline it. It is then declined on every arm, and attributes may be empty."`
	Supersedes    identifier `json:"supersedes,omitempty" doc:"The id of an earlier application that this one amends. It keeps that one's draw, and takes its place."`
	Keep          []string   `json:"keep,omitempty" doc:"Attributes to store even though they are no features of the portfolio yet."`
}

func (a *applicationRequest) application() registry.Application {
	return registry.Application{
		ID:            string(a.ID),
		Date:          a.Date.time,
		Attributes:    a.Attributes,
		PolicyDecline: a.PolicyDecline,
		Supersedes:    string(a.Supersedes),
		Keep:          a.Keep,
	}
}

type batchRequest struct {
	Applications []applicationRequest `json:"applications" nullable:"false"`
	Keep         []string             `json:"keep,omitempty" doc:"As keep in each application that has none of its own."`
	Occasion
}

type decided struct {
	registry.Decision
	Warnings []string `json:"warnings,omitempty" doc:"They name attributes that were ignored or could not be read, an unusual amount or date, and a decline that an amendment undid."`
}

type decisionBatch struct {
	Decisions []registry.Decision `json:"decisions" nullable:"false" doc:"In the order of the applications."`
	Warnings  []string            `json:"warnings,omitempty" doc:"As for one application. They also name each feature that is missing or unseen in all of them."`
}

type scoreRequest struct {
	ID         identifier `json:"id,omitempty" doc:"It is only returned."`
	Attributes attributes `json:"attributes"`
}

type scoreOneRequest struct {
	ID         identifier `json:"id,omitempty" doc:"It is only returned."`
	Attributes attributes `json:"attributes"`
	Points     bool       `json:"points,omitempty" doc:"Also give each feature's bin and points."`
}

func (r *scoreRequest) application() registry.Application {
	return registry.Application{ID: string(r.ID), Attributes: r.Attributes}
}

type scoreBatchRequest struct {
	Applications []scoreRequest `json:"applications" nullable:"false"`
	Points       bool           `json:"points,omitempty" doc:"Also give each feature's bin and points."`
}

type scoreBatch struct {
	Scores []registry.Scored `json:"scores" nullable:"false" doc:"In the order of the applications."`
}

type reportRequest struct {
	ID      identifier       `json:"id"`
	Outcome registry.Outcome `json:"outcome" enum:"good,bad,not-taken-up,open"`
	Date    date             `json:"date,omitzero" doc:"When a bad loan went bad. The default is as_of."`
}

type outcomesRequest struct {
	Outcomes    []reportRequest `json:"outcomes" nullable:"false" doc:"An empty list still says that reports are complete through as_of."`
	AsOf        date            `json:"as_of,omitzero" doc:"The day through which the reports are complete. The default is today."`
	Rollout     string          `json:"rollout,omitempty" doc:"The only rollout that they are complete for."`
	Partial     bool            `json:"partial,omitempty" doc:"These are only some of the reports, so nothing is called complete."`
	Correct     bool            `json:"correct,omitempty" doc:"Lets a report restore an outcome that an earlier correction replaced."`
	SkipUnknown bool            `json:"skip_unknown,omitempty" doc:"Passes over ids that are not on record, such as erased ones."`
	SkipRefused bool            `json:"skip_refused,omitempty" doc:"Passes over reports on declined applications, and those dated before their application, and lists them."`
	DryRun      bool            `json:"dry_run,omitempty" doc:"Shows what would be recorded and how the weights would move, and writes nothing."`
	Occasion
}

func (s *Server) decisionRoutes() {
	const tag = "decisions"
	handleJSON(s, route{id: "decide", tag: tag, pattern: "POST " + ofRollout + "/decisions", role: registry.Decider, forOriginators: true,
		summary: "Decide an application",
		about: "The decision is durable before it is answered. " +
			"An application sent again gets the stored decision, and with other attributes 409."},
		decideOne)
	handleJSON(s, route{id: "decide-batch", tag: tag, pattern: "POST " + ofRollout + "/decisions/batch",
		role: registry.Decider, forOriginators: true,
		summary: "Decide several applications, all or none"}, decideBatch)
	handleJSON(s, route{id: "score", tag: tag, pattern: "POST " + ofModel + "/scores",
		summary: "Score an application, and record nothing"}, scoreOne)
	handleJSON(s, route{id: "score-batch", tag: tag, pattern: "POST " + ofModel + "/scores/batch",
		summary: "Score several applications, and record nothing"}, scoreMany)
	handleJSON(s, route{id: "report-outcomes", tag: tag, pattern: "POST " + inPortfolio + "/outcomes", role: registry.Decider,
		summary: "Report outcomes, all or none, and review the weights",
		about:   "A report that is on record adds nothing. One that says otherwise is a correction."}, reportOutcomes)
	s.overrideRoutes(tag)
}

func (c *call) decide(o Occasion, applications ...registry.Application) (decisionBatch, error) {
	batch, err := c.rollout().DecideBatch(c.ctx, c.by(o), applications...)
	c.server.metrics.count(batch.Decisions)
	if !c.token.Role.Reads() {
		err = withoutRecord(err)
	}
	return decisionBatch(batch), err
}

// withoutRecord rewords the error that lists the rollouts, for a token that may read nothing.
// The registry itself withholds from such a token what is stored under an id.
func withoutRecord(err error) error {
	if errors.Is(err, registry.ErrNotFound) && fault.CodeOf(err) != fault.CodeUnknownApplication {
		return problem(http.StatusNotFound, "there is no such portfolio or rollout; check the path").withCode(fault.CodeOf(err))
	}
	return err
}

func decideOne(c *call, r *applicationRequest) (*decided, error) {
	batch, err := c.decide(Occasion{}, r.application())
	if err != nil {
		return nil, err
	}
	return &decided{batch.Decisions[0], batch.Warnings}, nil
}

func decideBatch(c *call, r *batchRequest) (decisionBatch, error) {
	applications, err := batchOf(c, "applications", r.Applications, (*applicationRequest).application)
	if err != nil {
		return decisionBatch{}, err
	}
	for i := range applications {
		if applications[i].Keep == nil {
			applications[i].Keep = r.Keep
		}
	}
	return c.decide(r.Occasion, applications...)
}

func (c *call) score(withPoints bool, applications ...registry.Application) ([]registry.Scored, error) {
	if withPoints {
		return c.portfolio.ScoreWithPoints(c.ctx, c.model(), applications...)
	}
	return c.portfolio.Score(c.ctx, c.model(), applications...)
}

func scoreOne(c *call, r *scoreOneRequest) (*registry.Scored, error) {
	scores, err := c.score(r.Points, registry.Application{ID: string(r.ID), Attributes: r.Attributes})
	if err != nil {
		return nil, err
	}
	return &scores[0], nil
}

func scoreMany(c *call, r *scoreBatchRequest) (batch scoreBatch, err error) {
	applications, err := batchOf(c, "applications", r.Applications, (*scoreRequest).application)
	if err == nil {
		batch.Scores, err = c.score(r.Points, applications...)
	}
	return batch, err
}

func reportOutcomes(c *call, r *outcomesRequest) (*registry.OutcomeSummary, error) {
	reports, err := batchOf(c, "outcomes", r.Outcomes, func(r *reportRequest) registry.Report {
		return registry.Report{ID: string(r.ID), Outcome: r.Outcome, Date: r.Date.time}
	})
	if err != nil {
		return nil, err
	}
	scope := registry.ReportScope{AsOf: r.AsOf.lastDay(), Rollout: r.Rollout, Partial: r.Partial, Correct: r.Correct,
		SkipUnknown: r.SkipUnknown,
		SkipRefused: r.SkipRefused, DryRun: r.DryRun}
	return c.portfolio.ReportOutcomes(c.ctx, c.by(r.Occasion), scope, reports...)
}

// batchOf converts a request's list, which may be empty but not left out.
func batchOf[Given, Wanted any](c *call, field string, given []Given, convert func(*Given) Wanted) ([]Wanted, error) {
	if given == nil {
		return nil, errMissing(field)
	}
	if limit := c.server.options.Limits.Batch; len(given) > limit {
		return nil, problem(http.StatusRequestEntityTooLarge, "the request has %d %s, and the limit is %d; send it in parts",
			len(given), field, limit)
	}
	wanted := make([]Wanted, len(given))
	for i := range given {
		wanted[i] = convert(&given[i])
	}
	return wanted, nil
}
