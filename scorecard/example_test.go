package scorecard_test

import (
	"fmt"
	"log"

	"github.com/scorebook/scorebook/scorecard"
)

func definition() scorecard.Definition {
	return scorecard.Definition{
		Scaling: scorecard.DefaultScaling(), Link: scorecard.Logit, Base: 560,
		Features: []scorecard.Feature{
			{Name: "age", Type: scorecard.Numeric, Reason: "Short credit history", Average: 22, Bins: []scorecard.Bin{
				{Kind: scorecard.RangeBin, To: new(25.0), Points: 5},
				{Kind: scorecard.RangeBin, From: new(25.0), Points: 30},
				{Kind: scorecard.SpecialBin, Code: new(-9.0), Points: 12},
				{Kind: scorecard.MissingBin, Unseen: true, Points: 4},
			}},
			{Name: "home", Type: scorecard.Categorical, Average: 15, Bins: []scorecard.Bin{
				{Kind: scorecard.CategoryBin, Categories: []string{"Own", "Mortgage"}, Points: 20},
				{Kind: scorecard.CategoryBin, Categories: []string{"Rent"}, Points: 10},
				{Kind: scorecard.OtherBin, Points: 2},
				{Kind: scorecard.MissingBin, Points: 7},
			}},
		},
	}
}

func Example() {
	card, err := scorecard.New(definition())
	if err != nil {
		log.Fatal(err)
	}
	application := []scorecard.Value{scorecard.Number(23), scorecard.Category("RENT")}
	score := card.Score(application)
	fmt.Printf("score %g, probability of bad %.3f\n", score, card.PBad(score))
	for _, line := range card.Lines(application) {
		fmt.Println(line.Feature, line.Bin, line.Points)
	}
	reasons, _ := card.Explain(application)
	fmt.Printf("%q\n", reasons)
	// Output:
	// score 575, probability of bad 0.045
	// age (-inf, 25) 5
	// home Rent 10
	// ["Short credit history" "home"]
}
