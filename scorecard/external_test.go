package scorecard_test

import (
	"database/sql"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

func outsideModel(t testing.TB) *scorecard.Card {
	card, err := scorecard.NewExternal("p", scorecard.External{Reasons: "why"}, scorecard.DefaultScaling())
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func TestAnOutsideProbabilityComesBackFromItsScore(t *testing.T) {
	card := outsideModel(t)
	rapid.Check(t, func(t *rapid.T) {
		p := float64(rapid.IntRange(1, 999_999).Draw(t, "millionths")) / 1e6
		score := card.Score(numbers(p))
		if want := 600 + 20*math.Log2((1-p)/p/50); math.Abs(score-want) > 1e-11 || card.PBad(score) != p {
			t.Fatalf("%v scores %v, want %v, and comes back as %v", p, score, want, card.PBad(score))
		}
	})
}

func TestAnImpossibleProbabilityCannotBeScored(t *testing.T) {
	card := outsideModel(t)
	lowest := card.Score(numbers(1))
	for p, possible := range map[float64]bool{0: true, 1: true, math.Nextafter(1, 2): false, -1e-300: false, 35: false,
		math.NaN(): false} {
		values := numbers(p)
		if card.CanScore(values) != possible || (card.Flags(values) == nil) != possible || !possible && card.Score(values) != lowest {
			t.Errorf("%v scores %v with the flags %q", p, card.Score(values), card.Flags(values))
		}
	}
	def := card.Definition()
	def.Features[0].Bins[0].Unseen = false
	if _, err := scorecard.New(def); err == nil {
		t.Error("a card that takes a negative probability was accepted")
	}
}

func TestAnOutsideModelsReasons(t *testing.T) {
	for _, c := range []struct {
		p          float64
		sent, want string
	}{
		{0.3, "Debt | Arrears;Debt;; Age, short|Income|Rent", "Debt/Arrears/Age, short/Income"},
		{0.3, "", "The estimated risk is too high"},
		{7, "Debt", "The application could not be scored"},
	} {
		if got := strings.Join(outsideModel(t).Reasons(append(numbers(c.p), scorecard.Category(c.sent))), "/"); got != c.want {
			t.Errorf("%v gives %q", c, got)
		}
	}
}

func TestAnOutsideModelsSQL(t *testing.T) {
	card, rows := outsideModel(t), [][]scorecard.Value{numbers(0), numbers(0.05), numbers(1), numbers(2), numbers(math.NaN())}
	inEachEngine(t, func(t *testing.T, db *sql.DB) {
		for i, score := range sqlScores(t, db, card, rows, false) {
			if want := card.Score(rows[i]); !(math.Abs(score-want) < 1e-9) {
				t.Errorf("%v scores %v in SQL and %v in Go", rows[i], score, want)
			}
		}
	})
}
