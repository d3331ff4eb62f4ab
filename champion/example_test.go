package champion_test

import (
	"fmt"
	"log"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/champion"
)

// One turn of the loop, in which the champion lends to a group that the challenger knows to be risky.
func Example() {
	policy := champion.DefaultPolicy(1, 5)
	state, err := champion.Start(policy, []champion.Arm{{Model: "pd@1"}, {Model: "pd@2"}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	applied := time.Date(2025, time.January, 15, 0, 0, 0, 0, time.UTC)
	windowEnd := policy.WindowEnd(applied)

	var tally champion.Tally
	for i := range 3000 {
		scores := []champion.Score{{PBad: 0.1}, {PBad: 0.02}}
		if i%10 == 0 {
			scores[1].PBad = 0.5
		}
		decision, err := state.Route([]byte("use 32 random bytes"), strconv.Itoa(i), scores)
		if err != nil {
			log.Fatal(err)
		}
		facts := champion.Facts{Date: applied, Decision: decision}
		if !decision.Approve {
			tally.Add(state, facts)
			continue
		}
		facts.Loan = champion.Open
		tally.Add(state, facts)

		reported := facts
		reported.Loan = champion.Good
		if i%20 == 0 {
			reported.Loan, reported.BadOn = champion.Bad, applied.AddDate(0, 5, 0)
		}
		tally.Move(policy, facts, reported)
	}

	result, err := champion.Review(state, champion.Inputs{Tally: tally, Date: windowEnd, Complete: windowEnd})
	if err != nil {
		log.Fatal(err)
	}
	for _, sentence := range result.Evidence.Summary {
		fmt.Println(sentence)
	}
	fmt.Println(result.Changes[0].Reason)
	// Output:
	// pd@2 leads the champion pd@1: its lift is +0.206 (+0.135 to +0.278) per application.
	// The whole interval is above zero, so pd@2 can be promoted.
	// On matured loans, pd@2 is over 99% likely to be the best arm.
	// weights moved: pd@1 from 70% to 50% (under 1% likely to be best), pd@2 from 30% to 50% (over 99% likely to be best)
}
