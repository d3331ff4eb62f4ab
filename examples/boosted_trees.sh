#!/bin/sh
# Pits boosted trees against a scorecard. Run it in an empty folder, with `registry` on the
# PATH. It needs a Python with pandas and scikit-learn; $PYTHON names one.
set -eu
examples=$(dirname "$0")
"${PYTHON:-python3}" "$examples/boosted_trees.py" "$examples/credit_data.csv"

registry import history.csv --id id --outcome Status --bad bad --at 2023-12-01
registry fit card --at 2023-12-01 >/dev/null
registry model import trees trees.pkl --external trees_p_bad --reasons trees_reasons --at 2023-12-01

registry rollout start contest --champion card@1 --challenger trees@1 --gain 1 --loss 3 --seed 1 --at 2024-01-01
registry decide applications.csv --rollout contest --at 2024-01-15 --format csv >decisions.csv

# Only the approved become loans, so only their outcomes are reported.
awk -F, 'NR == FNR { if ($3 == "approve") lent[$1]; next } FNR == 1 || $1 in lent' decisions.csv truth.csv >outcomes.csv
registry outcomes outcomes.csv --as-of 2025-01-31 --at 2025-01-31

registry rollout status contest --as-of 2025-01-31
registry audit replay
