package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func byPerson(o *registry.RolloutOptions) {
	o.Policy.Person, o.Weights = "customer", []float64{0.5, 0.5}
}

// applicationsOf returns a new application from each person. A blank one is missing.
func (l *lender) applicationsOf(day string, persons ...string) []registry.Application {
	applications := l.applications(len(persons), day)
	for i, person := range persons {
		applications[i].Attributes["customer"] = scorecard.Value{}
		if person != "" {
			applications[i].Attributes["customer"] = scorecard.Category(person)
		}
	}
	return applications
}

func customers(n int) (persons []string) {
	for i := range n {
		persons = append(persons, fmt.Sprintf("person-%03d", i))
	}
	return persons
}

func TestAPersonKeepsTheirArmAndCountsOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout, persons := l.withModels().start(byPerson), customers(60)
		first := must(rollout.Decide(t.Context(), on("2024-01-10"), l.applicationsOf("2024-01-10", append(persons[:40:40], strings.ToUpper(persons[0]), "", "")...)...))(t)
		equal(t, "the arm of a repeat in the same call", first[40].Model, first[0].Model)

		for i, d := range first {
			routing := must(l.Story(t.Context(), d.ID))(t).Routing
			equal(t, "the story's draw gives the champion for "+d.ID, routing.Draw < 0.5, d.Model == "pd@1")
			equal(t, "the story's repeat for "+d.ID, routing.RepeatApplicant, i == 40)
		}

		// The file holds 40 people who are known and 20 who are new, each of them twice.
		text, twice := featureHeader+",customer\n", slices.Repeat(persons, 2)
		for i, a := range l.applications(len(twice), "2024-01-20") {
			text += csvRow(a) + "," + twice[i] + "\n"
		}
		var again []registry.Decision
		l.registry.SetPartRows(25)
		must(rollout.DecideFile(t.Context(), on("2024-01-20"), file(text), registry.DecideOptions{}, func(d registry.Decision) error {
			again = append(again, d)
			return nil
		}))(t)
		var reports []registry.Report
		for i, d := range again {
			if i < 40 {
				equal(t, "the arm of "+twice[i], d.Model, first[i].Model)
			}
			if isRepeat := i < 40 || i >= 60; isRepeat && d.Decision == registry.Approve {
				reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Bad})
			}
		}
		l.report("2024-02-29", reports...)
		status := l.status("2024-02-29")
		equal(t, "applications and repeats", [2]int64{status.Applications, status.Repeats}, [2]int64{62, 101})
		equal(t, "bad loans in the evidence", status.Months[0].Bad, 0)
		equal(t, "repeats in SQL", l.scalar("SELECT sum(repeat_applicant) FROM decisions"), "101")
		if drawn := status.Arms[0].Applications; drawn < 15 || drawn > 47 {
			t.Errorf("the champion drew %d of 62 people", drawn)
		}
		l.refuses(registry.ErrConflict, "fixed for the life", func() error {
			return errorOf(rollout.SetPolicy(t.Context(), on("2024-03-01"), func(p *champion.Policy) { p.Person = "" }))
		})
		l.sound()
	})
}

func TestAnErasedPersonIsForgottenAndTheRecordStillReplays(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start(byPerson)
		decide := func() string {
			return must(rollout.Decide(t.Context(), on("2024-01-10"), l.applicationsOf("2024-01-10", "ada")...))(t)[0].ID
		}
		first, second := decide(), decide()
		must(l.Erase(t.Context(), on("2024-01-11"), first))(t)
		l.sound()
		must(l.Erase(t.Context(), on("2024-01-11"), second))(t)
		equal(t, "keys left", l.scalar("SELECT count(person) FROM persons"), "0")
		decide()
		status := l.status("2024-01-31")
		equal(t, "applications and repeats", [2]int64{status.Applications, status.Repeats}, [2]int64{2, 1})
		l.sound()
	})
}

func TestAFitDoesNotSeeWhoApplied(t *testing.T) {
	l := newLender(t, t.TempDir()+"/registry.db")
	rollout := l.withModels().start(byPerson)
	var persons []string
	for range 200 {
		persons = append(persons, "always-bad", "always-good")
	}
	var reports []registry.Report
	for i, d := range must(rollout.Decide(t.Context(), on("2024-01-10"), l.applicationsOf("2024-01-10", persons...)...))(t) {
		if d.Decision == registry.Approve {
			reports = append(reports, registry.Report{ID: d.ID, Outcome: []registry.Outcome{registry.Bad, registry.Good}[i%2]})
		}
	}
	l.report("2024-02-29", reports...)
	must(l.Fit(t.Context(), on("2024-03-01"), "next", registry.FitOptions{}))(t)
	equal(t, "stored results that name a person", l.scalar("SELECT count(*) FROM model_versions WHERE card || report LIKE '%always-%'"), "0")
}
