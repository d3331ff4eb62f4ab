package server

import (
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

type rulesRequest struct {
	FourEyes  registry.FourEyes `json:"four_eyes,omitempty"`
	Protected []string          `json:"protected,omitempty" doc:"All the protected attributes, in place of the old list. An empty list protects none."`
	Occasion
}

type approvalRequest struct {
	Event int64 `json:"event,omitempty" doc:"The event of the proposal that was read. If another has replaced it, the answer is 409."`
	Occasion
}

// Grouping chooses the groups of a comparison. See [Occasion] for why it is exported.
type Grouping struct {
	By    []string `query:"by,explode" doc:"An attribute that forms groups, or several with commas between. It may be repeated. The default is the protected ones."`
	Where string   `query:"where" doc:"Only the applications that meet this condition. For a model, the default is its own sample."`
	Dates
}

func (g Grouping) options() registry.FairnessOptions {
	options := registry.FairnessOptions{Period: g.period(), Where: g.Where}
	for _, list := range g.By {
		options.By = append(options.By, strings.Split(list, ",")...)
	}
	return options
}

type fairnessQuery struct {
	Cutoff
	Grouping
}

func (s *Server) governanceRoutes() {
	const tag = "governance"
	handle(s, route{id: "show-rules", tag: tag, pattern: "GET " + inPortfolio + "/rules", summary: "Show the four-eyes rule and the protected attributes"},
		func(c *call, _ *none) (registry.Rules, error) { return c.portfolio.Rules(c.ctx) })
	handleJSON(s, route{id: "set-rules", tag: tag, pattern: "POST " + inPortfolio + "/rules", role: registry.Approver, mayWait: true,
		summary: "Set the four-eyes rule or the protected attributes",
		about:   "Over HTTP a change that loosens either always waits for a second approver, whatever the rule."},
		func(c *call, r *rulesRequest) (registry.Rules, error) {
			if _, err := c.portfolio.Summary(c.ctx); err != nil { // a misspelt name must not make a new portfolio
				return registry.Rules{}, err
			}
			return c.portfolio.SetRules(c.ctx, c.by(r.Occasion), registry.RulesChange{FourEyes: r.FourEyes, Protected: r.Protected, LooseningWaits: true})
		})
	handleJSON(s, route{id: "approve-rules", tag: tag, pattern: "POST " + inPortfolio + "/rules/approve", role: registry.Approver,
		summary: "Sign off the change to the rules that someone else proposed"},
		func(c *call, r *approvalRequest) (registry.Rules, error) {
			return c.portfolio.ApproveRules(c.ctx, c.by(r.Occasion), r.Event)
		})
	handleJSON(s, route{id: "reject-rules", tag: tag, pattern: "POST " + inPortfolio + "/rules/reject", role: registry.Approver,
		summary: "Turn down or withdraw the change to the rules that waits"},
		func(c *call, o *Occasion) (registry.Proposal, error) { return c.portfolio.RejectRules(c.ctx, c.by(*o)) })

	handle(s, route{id: "list-waiting", tag: tag, pattern: "GET " + inPortfolio + "/waiting", summary: "List the changes that wait for a second person"},
		func(c *call, paging *Paging) (page[registry.Proposal], error) {
			proposals, err := c.portfolio.Proposals(c.ctx)
			if err != nil {
				return page[registry.Proposal]{}, err
			}
			return pageOf(proposals, *paging, func(i int) string { return strconv.FormatInt(proposals[i].Event, 10) })
		})
	handleJSON(s, route{id: "rollout-approve", tag: tag, pattern: "POST " + ofRollout + "/approve", role: registry.Approver,
		summary: "Sign off the change to a rollout that someone else proposed"},
		func(c *call, r *approvalRequest) (state, error) {
			return c.rollout().Approve(c.ctx, c.by(r.Occasion), r.Event)
		})
	handleJSON(s, route{id: "rollout-reject", tag: tag, pattern: "POST " + ofRollout + "/reject", role: registry.Approver,
		summary: "Turn down or withdraw the change to a rollout that waits"},
		func(c *call, o *Occasion) (registry.Proposal, error) { return c.rollout().Reject(c.ctx, c.by(*o)) })

	handle(s, route{id: "model-fairness", tag: tag, pattern: "GET " + ofModel + "/fairness", slow: true,
		summary: "Compare the approval rates that a version would give to groups of applicants"},
		func(c *call, q *fairnessQuery) (*registry.Fairness, error) {
			return c.portfolio.Fairness(c.ctx, champion.Arm{Model: c.model(), Cutoff: q.rule()}, q.options())
		})
	handle(s, route{id: "rollout-fairness", tag: tag, pattern: "GET " + ofRollout + "/fairness", slow: true,
		summary: "Compare the approval rates that each arm gave to groups of applicants"},
		func(c *call, q *Grouping) (*registry.Fairness, error) {
			return c.rollout().Fairness(c.ctx, q.options())
		})
}

// isWaiting reports whether the answer to a change says that it waits for a second person.
func isWaiting(answer any) bool {
	switch answer := answer.(type) {
	case state:
		return answer.Waiting != nil
	case registry.Rules:
		return answer.Waiting != nil
	}
	return false
}
