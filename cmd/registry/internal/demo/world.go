package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// features are what the lender asks of an applicant, in the order of its files.
var features = []string{
	"age", "income", "years_employed", "housing", "purpose", "loan_amount",
	"debt_to_income", "bureau_score", "card_utilisation", "late_payments",
}

// person is an applicant, with the future that only the simulation knows.
type person struct {
	registry.Application
	// legacyScore is the rule of thumb by which the lender once decided.
	legacyScore float64
	bankrupt    bool
	walksAway   bool
	// badAfter is the month in which the loan would go bad, or 0.
	badAfter int
}

// world draws applicants.
type world struct {
	random *rand.Rand
	count  int
}

func (w *world) choose(names []string, chances ...float64) string {
	u := w.random.Float64()
	for i, chance := range chances {
		u -= chance
		if u < 0 {
			return names[i]
		}
	}
	return names[len(names)-1]
}

// month draws a month's applicants, in order of date.
func (w *world) month(start time.Time, applicants int) []person {
	people := make([]person, applicants)
	for i := range people {
		people[i] = w.person(start.AddDate(0, 0, 28*i/applicants))
	}
	return people
}

func (w *world) person(date time.Time) person {
	normal := w.random.NormFloat64
	care := normal() // unobserved, and behind much of what is observed
	age := math.Round(min(20+math.Exp(2.85+0.5*normal()), 78))
	income := 100 * math.Round(math.Exp(5.85+0.006*min(age-38, 15)+0.1*care+0.4*normal()))
	employed := math.Round(min(age-18, w.random.ExpFloat64()*(age-16)/4))
	owns := 1 / (1 + math.Exp(-(age-42)/9-0.3*care))
	housing := w.choose([]string{"owner", "rent", "with family"}, owns, 0.8*(1-owns))
	purpose := w.choose([]string{"car", "home improvement", "debt consolidation", "education", "holiday"}, 0.32, 0.22, 0.28, 0.08)
	amount := 250 * math.Round(4+income*math.Exp(-1.6+0.5*normal())/250)
	debt := math.Round(100*min(max(0.3-0.04*care+0.12*normal(), 0.02), 0.85)) / 100
	bureau := math.Round(min(max(680+34*care+38*normal(), 420), 850))
	utilisation := math.Round(100/(1+math.Exp(0.4+0.5*care+1.1*normal()))) / 100
	late := math.Floor(w.random.ExpFloat64() * math.Exp(-0.6-0.45*care))

	risk := -2.35 - 0.011*(bureau-680) + 3.0*(debt-0.3) + 2.2*(utilisation-0.42) + 0.4*min(late, 4) -
		0.5*math.Log(income/35000) - 0.05*min(employed, 10) - 0.012*(min(age, 55)-38) - 0.15*care +
		map[string]float64{"owner": -0.25, "rent": 0.15}[housing] + map[string]float64{"debt consolidation": 0.4, "holiday": 0.3}[purpose]

	w.count++
	p := person{
		Application: registry.Application{ID: fmt.Sprintf("A%06d", w.count), Date: date, Attributes: map[string]scorecard.Value{
			"age": scorecard.Number(age), "income": scorecard.Number(income), "years_employed": scorecard.Number(employed),
			"housing": scorecard.Category(housing), "purpose": scorecard.Category(purpose), "loan_amount": scorecard.Number(amount),
			"debt_to_income": scorecard.Number(debt), "bureau_score": scorecard.Number(bureau),
			"card_utilisation": scorecard.Number(utilisation), "late_payments": scorecard.Number(late),
		}},
		legacyScore: (bureau-680)/50 + math.Log(income/35000) + 0.6*normal(),
		bankrupt:    w.random.Float64() < 0.015,
		walksAway:   w.random.Float64() < 0.04,
	}
	if w.random.Float64() < 2/(age-8) { // the young often have no file at the bureau
		p.Attributes["bureau_score"] = scorecard.Value{}
	}
	month := 2 + w.random.IntN(6) + w.random.IntN(6)
	if w.random.Float64() < 1/(1+math.Exp(-risk)) {
		p.badAfter = month
	}
	return p
}

// outcome returns how an approved application ends, and when that shows.
func (p person) outcome() registry.Report {
	switch {
	case p.walksAway:
		return registry.Report{ID: p.ID, Outcome: registry.NotTakenUp, Date: p.Date}
	case p.badAfter > 0:
		return registry.Report{ID: p.ID, Outcome: registry.Bad, Date: p.Date.AddDate(0, p.badAfter, 0)}
	}
	return registry.Report{ID: p.ID, Outcome: registry.Good, Date: p.Date.AddDate(0, window, 0)}
}
