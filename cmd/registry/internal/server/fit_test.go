package server

import (
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestAFitTakesItsOptionsFromTheRequestAndThenFromTheSpec(t *testing.T) {
	t.Parallel()
	f := newFixture(t, testenv.SQLite(t), Options{})
	const fit, spec = "POST " + home + "/models/trial/fit", `"dry_run": true, "spec": {"features": [], "options": {"holdout": 0.5, "seed": 0}}`
	f.play(t,
		step{"modeller", fit, `{"dry_run": true}`, 201, has("recipe.options.holdout=0.2", "recipe.options.seed=1", "versions.0.version=0")},
		step{"modeller", fit, `{` + spec + `}`, 201, has("recipe.options.holdout=0.5", "recipe.options.seed=0")},
		step{"modeller", fit, `{"holdout": 0, "seed": 3, ` + spec + `}`, 201, has("recipe.options.holdout=0", "recipe.options.seed=3")},
		step{"reader", "GET " + home + "/models/trial", "", 404, nil},
	)
}
