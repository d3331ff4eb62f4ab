#!/usr/bin/env bash
# Writes credit_data.json: R's coefficients on the example loans. It needs Debian's
# r-base-core and r-cran-jsonlite. All of those loans were financed, so a made-up lender
# declines some, by the rule that TestStrategiesMatchROnTheExampleLoans repeats.
set -euo pipefail
cd "$(dirname "$0")"
awk -F, -v OFS=, 'NR == 1 { print $0, "financed", "bad"; next }
  { print $0, ($6 + 2 * $3 + $1 * 37 % 41 >= 52), ($2 == "bad") }' ../../examples/credit_data.csv |
  Rscript strategies.R stdin financed bad Seniority,Time,Expenses,Amount,Price Age >credit_data.json
