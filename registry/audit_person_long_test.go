package registry_test

import (
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

func TestAPersonIsNotSoughtByANumberTooLongToTellFromItsNeighbours(t *testing.T) {
	l := newLender(t, testenv.SQLite(t))
	l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Person = "noise" })
	l.refuses(registry.ErrInvalid, "cannot tell such long values apart", func() error { return errorOf(l.Person(t.Context(), "110101199003071234")) })
}
