package tabular

import (
	"testing"
	"time"
)

func TestPeriodsEndOnTheirLastDay(t *testing.T) {
	for text, want := range map[string][2]string{
		"2024-06-15": {"2024-06-15", "2024-06-15"}, "20240615": {"2024-06-15", "2024-06-15"},
		"2024-06": {"2024-06-01", "2024-06-30"}, "06/2024": {"2024-06-01", "2024-06-30"}, "202402": {"2024-02-01", "2024-02-29"},
		"Feb 2023": {"2023-02-01", "2023-02-28"}, "2024年12月": {"2024-12-01", "2024-12-31"},
		"2024-Q2": {"2024-04-01", "2024-06-30"}, "q4 2024": {"2024-10-01", "2024-12-31"},
		"2024H2": {"2024-07-01", "2024-12-31"}, "2024": {"2024-01-01", "2024-12-31"},
	} {
		p, err := ParsePeriod(text)
		got := [2]string{p.Start.Format(time.DateOnly), p.LastDay().Format(time.DateOnly)}
		if err != nil || got != want || p.LastMoment().Sub(p.LastDay()) != 24*time.Hour-time.Microsecond {
			t.Errorf("%s is %v, ending at %v: %v", text, got, p.LastMoment(), err)
		}
	}
	for _, text := range []string{"2024-06-01T00:00:00Z", "2024-06-01 00:00"} {
		if p, err := ParsePeriod(text); err != nil || !p.LastDay().Equal(p.Start) || !p.LastMoment().Equal(p.Start) {
			t.Errorf("the moment %s became %v: %v", text, p, err)
		}
	}
	for _, text := range []string{"2024-Q5", "0042", "202413", "Q1", ""} {
		_, err := ParsePeriod(text)
		wantRefusal(t, err, "is not a date")
	}
}
