package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// TestMonthlyGuide runs the commands of docs/guides/monthly.md on a small lender. Its two
// cards agree on every applicant, so the output does not depend on the rollout's secret.
func TestMonthlyGuide(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	write := func(name, header string, rows int, row func(i int) string) {
		var text strings.Builder
		text.WriteString(header + "\n")
		for i := range rows {
			if line := row(i); line != "" {
				text.WriteString(line + "\n")
			}
		}
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("history.csv", "id,date,housing,outcome", 400, func(i int) string {
		isOwner := i%2 == 0
		return fmt.Sprintf("H%03d,2023-01-15,%s,%s", i, choose(isOwner, "owner", "tenant"), choose(i%50 == 0 || !isOwner && i%4 == 1, "bad", "good"))
	})
	write("january.csv", "id,date,customer,housing", 120, func(i int) string {
		return fmt.Sprintf("A%03d,2025-01-15,C%03d,%s", i, i, choose(i < 100, "owner", "tenant"))
	})
	// Of the 100 approvals, 25 are never taken up, 3 leave in March, 2 are repaid then, and the last falls behind.
	for month, date := range map[int]string{2: "2025-02-28", 3: "2025-03-31", 4: "2025-04-30", 5: "2025-05-31"} {
		write(fmt.Sprintf("tape-%02d.csv", month), "loan,period,behind,code", 100, func(i int) string {
			if i < 25 || i < 28 && month > 2 {
				return ""
			}
			return fmt.Sprintf("A%03d,%s,%s,%s", i, date, choose(i == 99, fmt.Sprint(month-2), "0"), choose(i < 30 && month > 2, "01", ""))
		})
	}
	write("one-more.csv", "id,date,customer,housing", 1, func(int) string { return "B001,2015-05-05,C500,owner" })
	write("cars.csv", "id,mileage,outcome", 20, func(i int) string {
		return fmt.Sprintf("V%d,%d,%s", i, 1000*i, choose(i%5 == 0, "bad", "good"))
	})

	db := filepath.Join(folder, defaultDB)
	succeed(t, db, "", "import", filepath.Join(folder, "history.csv"), "--id", "id", "--date", "date", "--outcome", "outcome", "--bad", "bad")
	for range 2 {
		succeed(t, db, "", "fit", "pd", "--features", "housing", "--at", "2024-12-01")
	}
	runPage(t, folder, "guides/monthly.md")
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
