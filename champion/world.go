package champion

import (
	"math/rand/v2"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// World names the conditions in which a rollout is simulated.
type World string

// Three of the [Worlds].
const (
	// BenchmarkWorld has six standard normal features and four arms, of which the second is best.
	BenchmarkWorld World = "benchmark"
	// EqualWorld has the same applicants and two arms that are exactly as good as each other.
	EqualWorld World = "equal"
	// DataWorld resamples the rows given.
	DataWorld World = "data"
)

// A scenario defines a [World].
type scenario struct {
	world World
	// about says in a phrase what differs from the benchmark.
	about string
	// adjust, if set, changes the benchmark's plan into this world's default.
	adjust   func(*Plan)
	populate func(Plan) (population, error)
}

// scenarios holds every world, in the order in which help lists them.
var scenarios = slices.Concat(
	learningScenarios,
	feedScenarios,
	[]scenario{dataScenario},
)

// Worlds lists the worlds that [Simulate] knows.
func Worlds() []World {
	worlds := make([]World, len(scenarios))
	for i, s := range scenarios {
		worlds[i] = s.world
	}
	return worlds
}

// About says in a phrase what sets the world apart, or "" if it is unknown.
func (w World) About() string {
	s, _ := w.scenario()
	return s.about
}

func (w World) scenario() (scenario, bool) {
	i := slices.IndexFunc(scenarios, func(s scenario) bool { return s.world == w })
	if i < 0 {
		return scenario{}, false
	}
	return scenarios[i], true
}

// A population is a world ready to draw from. Months count from 0.
type population struct {
	arms []Arm
	// values returns each arm's true profit per application in a month.
	values func(month int) []float64
	// draw returns a month's next applicant, with pBad and amount set, and fills scores.
	draw func(random *rand.Rand, month int, scores []Score) applicant
	// badAge, if set, draws the age at which a loan of the given risk goes bad.
	// Otherwise [uniformBadAge] does.
	badAge func(random *rand.Rand, pBad float64) int
	// feed is nil where every outcome is reported at once.
	feed *feed
}

// An applicant is the truth about one simulated application, which every rule meets.
type applicant struct {
	pBad, amount float64
	// badAge is the [Age] at which a loan would go bad, or 0 for never.
	badAge            int
	draw, controlDraw float64
	// walksAway would not take up a loan.
	walksAway bool
	// repaidAge is the age at which a good loan would be repaid early, or 0 for never.
	repaidAge int
	// retries has an entry for each time that they would apply again if declined.
	retries []retry
	// repeat marks a retry that the rollout recognises.
	repeat bool
}

// next draws an applicant, with the outcome that a loan would have and the routing's draws.
func (p population) next(random *rand.Rand, month, window int, scores []Score) applicant {
	a := p.draw(random, month, scores)
	if random.Float64() < a.pBad {
		a.badAge = p.drawBadAge(random, a.pBad, window)
	}
	a.draw, a.controlDraw = random.Float64(), random.Float64()
	return a
}

func (p population) drawBadAge(random *rand.Rand, pBad float64, window int) int {
	if p.badAge != nil {
		return p.badAge(random, pBad)
	}
	return uniformBadAge(random, window)
}

// uniformBadAge draws an age from the last three quarters of the window.
func uniformBadAge(random *rand.Rand, window int) int {
	earliest := earliestBadAge(window)
	return earliest + random.IntN(window-earliest+1)
}

func earliestBadAge(window int) int { return (window + 3) / 4 }

// steady returns the values of a population that never changes.
func steady(values []float64) func(int) []float64 {
	return func(int) []float64 { return values }
}

func (plan Plan) population() (population, error) {
	s, known := plan.World.scenario()
	switch {
	case !known:
		return population{}, fault.Invalid("world %q is unknown; choose from %s", plan.World, choices(Worlds()))
	case plan.World != DataWorld && (plan.Arms != nil || plan.Rows != nil):
		return population{}, fault.Invalid("world %q has its own arms and applicants; use world %q for yours", plan.World, DataWorld)
	}
	return s.populate(plan)
}
