package fitting_test

import (
	"context"
	"fmt"
	"log"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

func ExampleFit() {
	housing := fitting.Column{Name: "housing", Type: scorecard.Categorical, Levels: []string{"own", "rent"}}
	var data fitting.Dataset
	add := func(level int32, label fitting.Label, n int) {
		for range n {
			housing.Codes, data.Labels = append(housing.Codes, level), append(data.Labels, label)
		}
	}
	add(0, fitting.Good, 950)
	add(0, fitting.Bad, 50)
	add(1, fitting.Good, 400)
	add(1, fitting.Bad, 100)
	add(1, fitting.Unknown, 500)
	data.Columns = []fitting.Column{housing}

	result, err := fitting.Fit(context.Background(), &data, fitting.Options{
		Strategies: []string{"ignore", "parcelling"},
		Prudence:   []float64{2},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, model := range result.Models {
		score := model.Card.Score([]scorecard.Value{scorecard.Category("rent")})
		fmt.Printf("%s: a tenant scores %.0f, p_bad %.2f\n", model.Strategy, score, model.Card.PBad(score))
	}
	// Output:
	// ignore: a tenant scores 528, p_bad 0.20
	// parcelling: a tenant scores 512, p_bad 0.29
}
