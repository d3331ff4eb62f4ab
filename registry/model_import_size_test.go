package registry_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// Twenty times the features take about 20 times as long, and would take 400 times if any step
// were quadratic. A busy machine can slow one attempt, so there are three.
func TestACardOfTenThousandFeaturesTakesTimeInProportion(t *testing.T) {
	importTime := func(features int) time.Duration {
		var table strings.Builder
		table.WriteString("feature,bin,points\n")
		for i := range features {
			fmt.Fprintf(&table, "f%d,<1,1\n,>=1,2\n,missing,0\n", i)
		}
		l := newLender(t, testenv.SQLite(t))
		start := time.Now()
		_, _, err := l.ImportCard(t.Context(), modeller, "wide", file(table.String()), registry.CardOptions{})
		check(t, err)
		return time.Since(start)
	}
	var narrow, wide time.Duration
	for range 3 {
		narrow, wide = importTime(500), importTime(10_000)
		if wide < 80*narrow {
			return
		}
	}
	t.Errorf("500 features took %v, and 10,000 took %v", narrow, wide)
}
