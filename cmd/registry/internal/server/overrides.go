package server

import "github.com/scorebook/scorebook/registry"

type overrideRequest struct {
	Decision         registry.Verdict `json:"decision" enum:"approve,decline"`
	ApplicantReasons []string         `json:"applicant_reasons,omitempty" doc:"What a declined applicant is told. The default is the reasons of the referral."`
	Occasion
}

type overridden struct {
	ID              string           `json:"id"`
	Decision        registry.Verdict `json:"decision"`
	StandingReasons []string         `json:"standing_reasons,omitempty" doc:"The reasons for a declined applicant."`
	Warnings        []string         `json:"warnings,omitempty" doc:"They say if it overturned a policy decline or an earlier override, or left a decline without reasons."`
}

type overrideItem struct {
	ID               identifier       `json:"id"`
	Decision         registry.Verdict `json:"decision" enum:"approve,decline"`
	Reason           string           `json:"reason,omitempty" doc:"Why, for the audit trail. The default is the request's reason."`
	ApplicantReasons []string         `json:"applicant_reasons,omitempty" doc:"What a declined applicant is told. The default is the reasons of the referral."`
}

type overridesRequest struct {
	Overrides []overrideItem `json:"overrides" nullable:"false"`
	Occasion
}

func (s *Server) overrideRoutes(tag string) {
	handleJSON(s, route{id: "override", tag: tag, pattern: "POST " + inPortfolio + "/applications/{id}/override", role: registry.Approver,
		forUnderwriters: true, summary: "Settle a referral, or overturn a decision",
		about: "It needs a reason. The first decision stays on record."}, overrideOne)
	handleJSON(s, route{id: "override-batch", tag: tag, pattern: "POST " + inPortfolio + "/overrides", role: registry.Approver,
		forUnderwriters: true, summary: "Record several overrides, all or none",
		about: "One whose decision stands already adds nothing."}, overrideMany)
}

func overrideOne(c *call, r *overrideRequest) (overridden, error) {
	o := registry.Override{ID: c.path("id"), Decision: r.Decision, ApplicantReasons: r.ApplicantReasons}
	reasons, warnings, err := c.portfolio.OverrideWithWarnings(c.ctx, c.by(r.Occasion), o)
	return overridden{o.ID, o.Decision, reasons, warnings}, err
}

func overrideMany(c *call, r *overridesRequest) (*registry.OverrideSummary, error) {
	overrides, err := batchOf(c, "overrides", r.Overrides, func(o *overrideItem) registry.Override {
		return registry.Override{ID: string(o.ID), Decision: o.Decision, Reason: o.Reason, ApplicantReasons: o.ApplicantReasons}
	})
	if err != nil {
		return nil, err
	}
	return c.portfolio.OverrideAll(c.ctx, c.by(r.Occasion), overrides...)
}
