package champion

import (
	"fmt"
	"math"
	"strconv"

	"github.com/scorebook/scorebook/internal/plural"
)

// Money is what a rollout's loans have earned in the months that have matured, at the policy's gain and loss.
type Money struct {
	// From and Through are the first and last of those months of applications.
	From    Month `json:"from"`
	Through Month `json:"through"`
	// Loans are the applications that were financed, by whatever arm, override or control group. Bad is part of them.
	Applications int64 `json:"applications"`
	Loans        int64 `json:"loans"`
	Bad          int64 `json:"bad"`
	// Lent sums the loans' amounts. Where the policy names no amount, each loan counts 1.
	Lent float64 `json:"lent"`
	// Profit is what the loans earned. It is a fact, but for overdue loans, which earn nothing here.
	Profit float64 `json:"profit"`
	// Champion is the arm that the rollout started with, and ChampionAlone estimates its profit had it decided everything.
	Champion      string  `json:"champion"`
	ChampionAlone float64 `json:"champion_alone"`
	// Gained is Profit less ChampionAlone. Its bounds are a 95% interval for one look, and prove nothing.
	Gained Interval `json:"gained"`
	// Uncompared counts the loans to repeat applicants, and those that the first champion did not score, as after it
	// was dropped. They add the same to Profit and to ChampionAlone, and so nothing to Gained.
	Uncompared int64 `json:"uncompared_loans,omitempty"`
	// Summary says all this in sentences.
	Summary string `json:"summary"`
}

// firstChampion is the position of the champion that a rollout starts with.
const firstChampion = 0

// ninetyFiveSDs is the reach, in standard errors, of a two-sided 95% interval.
const ninetyFiveSDs = 1.96

// gainSums adds up what a rollout has gained over its first champion. The profit of every loan made
// is known, so chance enters only where that champion would have lent and the draw might not have.
type gainSums struct {
	sum, variance, leastVariance float64
	// unknown bounds what the outcomes never seen could add to sum.
	unknown span
}

func (g *gainSums) add(cs cohorts, m *cohort, c cell) {
	// The rollout earned a loan's profit once. For the champion, a loan that it agrees with stands for several.
	timesGained := 1.0
	reward := cs.reward(m, c)
	if c.agreeing().Has(firstChampion) {
		standsFor := c.inverseProbability()
		timesGained -= standsFor
		g.variance += reward * reward * c.AmountSquared * standsFor * (standsFor - 1)
	}
	g.sum += timesGained * reward * c.Amount
	verdict := c.verdictOf(firstChampion)
	g.leastVariance += cs.breakEvenSquare(m, c, verdict) * (1 - c.probability(verdict))
	if cs.outcome(c) == Open {
		g.unknown.widen(cs.policy, timesGained*c.Amount)
	}
	if c.unjudged(firstChampion) {
		g.unknown.widen(cs.policy, -c.Amount)
	}
}

func (g gainSums) interval() Interval {
	radius := ninetyFiveSDs * math.Sqrt(max(g.variance, g.leastVariance, 0))
	return Interval{Estimate: g.sum, Low: g.sum - radius + g.unknown.low, High: g.sum + radius + g.unknown.high}
}

// money returns nil until a month has matured.
func (cs cohorts) money(s State) *Money {
	var money *Money
	var gained gainSums
	var compared int64
	for i := range cs.months {
		m := &cs.months[i]
		if m.Maturity != Matured {
			continue
		}
		if money == nil {
			money = &Money{From: m.Month, Champion: s.Name(firstChampion)}
		}
		money.Through = m.Month
		money.Applications += m.Applications
		for _, c := range cs.booked().cellsOf(m.Month) {
			money.add(c, cs.reward(m, c))
		}
		for _, c := range m.cells {
			if !c.ScoredBy.Has(firstChampion) {
				continue
			}
			gained.add(cs, m, c)
			if c.Loan.financed() {
				compared += c.Count
			}
		}
	}
	if money == nil {
		return nil
	}
	money.Uncompared = money.Loans - compared
	money.Gained = gained.interval()
	money.ChampionAlone = money.Profit - money.Gained.Estimate
	money.Summary = money.describe(cs.policy)
	return money
}

func (cs cohorts) cellsOf(month Month) []cell {
	for _, m := range cs.months {
		if m.Month == month {
			return m.cells
		}
	}
	return nil
}

func (m *Money) add(c cell, reward float64) {
	if !c.Loan.financed() {
		return
	}
	m.Loans += c.Count
	m.Lent += c.Amount
	m.Profit += reward * c.Amount
	if c.Loan == Bad {
		m.Bad += c.Count
	}
}

func (m *Money) describe(p Policy) string {
	lent := "made " + plural.Of(m.Loans, "loan")
	if p.Amount != "" {
		lent = fmt.Sprintf("lent %s in %s", amount(m.Lent), plural.Of(m.Loans, "loan"))
	}
	text := fmt.Sprintf("On the matured applications of %s it %s, for a profit of %s at a gain of %v and a loss of %v.",
		monthRange{m.From, m.Through}, lent, amount(m.Profit), p.Gain, p.Loss)
	if m.Gained == (Interval{}) {
		text += fmt.Sprintf(" That is the same as with its first champion, %s, alone.", m.Champion)
	} else {
		text += fmt.Sprintf(" Its first champion, %s, would alone have made about %s, so the rollout has gained %s (%s to %s).",
			m.Champion, amount(m.ChampionAlone), signedAmount(m.Gained.Estimate), signedAmount(m.Gained.Low), signedAmount(m.Gained.High))
	}
	if m.Uncompared > 0 {
		text += fmt.Sprintf(" No gain is counted on %s that cannot be compared with it.", plural.Of(m.Uncompared, "loan"))
	}
	return text
}

// amount formats a sum of money, with its thousands set apart.
func amount(x float64) string {
	if math.Abs(x) < 1000 {
		return number(x)
	}
	digits := strconv.FormatFloat(math.Abs(x), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if x < 0 {
		return "-" + digits
	}
	return digits
}

func signedAmount(x float64) string {
	if x > 0 {
		return "+" + amount(x)
	}
	return amount(x)
}
