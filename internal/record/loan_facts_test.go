package record

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
)

func unpackAll(rows []LoanFacts) (applicants []int64, facts []loan.Fact, err error) {
	for _, row := range rows {
		err := row.each(func(applicant int64, fields *packedFields) error {
			f, err := fields.fact(nil)
			applicants = append(applicants, applicant)
			facts = append(facts, f)
			return err
		})
		if err != nil {
			return nil, nil, err
		}
	}
	return applicants, facts, nil
}

func TestFactsComeBackAsTheyWerePacked(t *testing.T) {
	random := rand.New(rand.NewPCG(20, 2))
	coin := func() bool { return random.IntN(2) == 0 }
	var packer FactPacker
	var applicants []int64
	var facts []loan.Fact
	applicant := int64(3_000_000_000_000)
	for range 3000 {
		applicant += random.Int64N(40) - 2
		f := loan.Fact{At: random.Int64N(4e15) - 1e15, Outcome: loan.Outcome(1 + random.IntN(4)), Dated: coin()}
		if coin() {
			f = loan.Fact{At: f.At, Kind: loan.Row, Arrears: loan.Arrears{
				Month: champion.Month(random.IntN(30000)), ClosedAt: random.Int64N(30000) * microsPerDay, Days: random.Int32N(400),
				BadDays: random.Int32N(200), Window: random.Int32N(60), Closed: coin(), WrittenOff: coin(), Unknown: coin(), Suspect: coin(),
			}}
		}
		packer.Add(applicant, &f)
		applicants = append(applicants, applicant)
		facts = append(facts, f)
	}
	gotApplicants, gotFacts, err := unpackAll(packer.Rows)
	if err != nil || !slices.Equal(gotApplicants, applicants) || !slices.Equal(gotFacts, facts) {
		t.Errorf("the facts differ: %v", err)
	}
}

func TestAMonthlyFileTakesAboutTwoBytesALoan(t *testing.T) {
	const loans = 10_000
	var packer FactPacker
	for applicant := range int64(loans) {
		packer.Add(1+applicant, &loan.Fact{At: 1.7e15, Kind: loan.Row, Arrears: loan.Arrears{Month: 24290, BadDays: 90, Window: 12}})
	}
	size := 0
	for _, row := range packer.Rows {
		size += len(row.Facts)
	}
	if len(packer.Rows) != 20 || size > 2.1*loans {
		t.Errorf("%d rows of %d bytes in all", len(packer.Rows), size)
	}
}

func TestDamagedFactsAreRefused(t *testing.T) {
	for name, packed := range map[string][]byte{
		"no byte of differences": {1},
		"a difference cut short": {1, 1, 0x80},
		"an unknown kind":        {1, 1, 14},
		"an unknown flag":        {1, 1, 0x80, 0x08},
		"an unknown outcome":     {1, 2, 100},
	} {
		if _, _, err := unpackAll([]LoanFacts{{Facts: packed}}); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
