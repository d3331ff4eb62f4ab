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
	fmt.Println(result.Evidence.NextStep)
	fmt.Println(result.Evidence.Arms[1].Lift, result.Next.Arms[1].Weight)
	// Output:
	// Promote pd@2: matured loans prove that it earns more than pd@1.
	// +0.206 (+0.135 to +0.278) 0.5
}
