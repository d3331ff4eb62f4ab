#!/bin/bash
# Writes the stored registries that upgrade_released_test.go opens, with the binaries that were released:
#
#     write-released.sh RELEASE-1-BINARY RELEASE-2-BINARY
#
# Each is a gzipped SQLite file, beside a text file with the checkpoint that the release took of it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
release1=$(command -v "$1")
release2=$(command -v "$2")
cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT

registry() { "$binary" "$@" --db "$name.db" --actor fixture > last.txt; }

# applications PREFIX COUNT DATE writes a file. A loan goes bad if its number is a multiple of 7, or its income is low.
applications() {
    awk -v prefix="$1" -v count="$2" -v date="$3" 'BEGIN {
        print "id,date,income,debt"
        for (i = 1; i <= count; i++) printf "%s%d,%s,%d,%d\n", prefix, i, date, 1000 + i * 37 % 100 * 40, i * 53 % 90
    }'
}
outcome='($3 < 1900 && NR % 2 == 0 || NR % 7 == 0 ? "bad" : "good")'

# lend ROLLOUT PREFIX COUNT DATE decides a file, and leaves the approvals in PREFIX.csv.
lend() {
    applications "$2" "$3" "$4" > new.csv
    registry decide new.csv --rollout "$1" --format csv --at "$4"
    awk -F, 'NR == FNR { if (/,approve,/) approved[$1] = 1; next } approved[$1]' last.txt new.csv > "$2.csv"
}

begin() {
    applications H 400 2022-06-15 | awk -F, "{ print \$0 \",\" (NR == 1 ? \"outcome\" : NR % 5 == 0 ? \"\" : $outcome) }" > history.csv
    registry import history.csv --id id --date date --outcome outcome --bad bad --at 2023-12-01
    registry fit pd --features income --at 2023-12-01
    registry fit pd --features income,debt --encoding raw --at 2023-12-01
}

keep() {
    "$binary" audit checkpoint --db "$name.db" | grep -o 'default:[0-9]*:[0-9a-f]*' > "$here/$name.checkpoint"
    "$binary" backup "$name.copy" --db "$name.db" > last.txt
    gzip -9n < "$name.copy" > "$here/$name.sqlite.gz"
}

# Release 1: a seeded rollout and a live one, dates in the future, a servicer's file, and two refits on their loans.
binary=$release1 name=release-1
begin
registry rollout start seeded --champion pd@1 --challenger pd@2 --gain 1 --loss 3 --window 3 --seed 7 --at 2024-01-01
registry rollout start live --champion pd@1 --challenger pd@2 --gain 1 --loss 3 --window 3 --unreported good --at 2024-01-01
lend seeded S 150 2024-01-10
lend live L 150 2024-01-10
{ echo id,date,dpd; awk -F, "{ print \$1 \",2024-04-30,\" ($outcome == \"bad\" ? 60 : 0) }" S.csv; } > tape.csv
registry outcomes tape.csv --days-past-due dpd --as-of 2024-04-30
registry fit pd --features income,debt --at 2024-05-01
lend seeded T 100 2033-01-10
lend live M 100 2033-01-10
{ echo id,outcome,date; awk -F, "{ print \$1 \",\" $outcome \",2033-03-10\" }" T.csv; } > future.csv
registry outcomes future.csv --as-of 2033-06-30
registry fit pd --features income,debt --at 2033-07-01
{ echo id,outcome,date; awk -F, "$outcome == \"bad\" { print \$1 \",bad,2024-03-10\" }" L.csv; } > late.csv
registry outcomes late.csv --as-of 2024-06-30
keep

# Release 2: the slips that it got wrong, each on a loan of its own, among an ordinary book.
binary=$release2 name=release-2
begin
printf 'feature,bin,points\nbase,,600\nincome,<2000,0\nincome,>=2000,20\nincome,missing,0\n' > card.csv
registry model import m card.csv --at 2023-12-01
registry rollout start live --champion m@1:score=1 --gain 1 --loss 3 --window 6 --bad-days 90 --seed 7 --at 2024-01-01
lend live L 60 2024-01-10
report() { printf 'id,outcome,date\n%s\n' "$1" > report.csv; registry outcomes report.csv --format json "${@:2}"; }
event() { grep -m 1 -o '"event": *[0-9]*' last.txt | grep -o '[0-9]*$'; }
# serve AS-OF CELLS sends the book. Cells is an awk expression for loan n, which is left out if that is empty.
serve() {
    { echo id,dpd,closed; awk -F, "{ n = NR; cells = $2 } cells != \"\" { print \$1 \",\" cells }" L.csv; } > tape.csv
    registry outcomes tape.csv --days-past-due dpd --closed closed --as-of "$1" --format json
}
# L3 is charged off with its arrears reset, L4 is repaid, L5 leaves, L6 goes bad, and those from L56 on walk away.
serve 2024-02-29 'n > 55 ? "" : n == 3 || n == 6 ? "30," : "0,"'
serve 2024-03-31 'n > 55 ? "" : n == 3 || n == 6 ? "61," : "0,"'
serve 2024-04-30 'n > 55 || n == 5 ? "" : n == 3 || n == 4 ? "0,yes" : n == 6 ? "91," : "0,"'
registry erase L56 --reason "on request"
registry redate L7 --date 2024-01-20 --reason "a wrong day"
# L1 is bad, good and bad again, and the first report is retracted.
report L1,bad, --as-of 2024-05-01
first=$(event)
report L1,good, --as-of 2024-05-02
report L1,bad, --as-of 2024-05-03
registry retract "$first" --reason "a wrong report"
# A file wrongly claims August. The real quarterly file then brings July's bad loans, and the first is retracted.
report L2,open, --as-of 2024-08-31
first=$(event)
report "$(printf 'L%d,bad,2024-07-05\n' 11 12 13 14 15 16)" --as-of 2024-09-30
registry retract "$first" --reason "a wrong as-of"
serve 2024-10-31 'n > 55 || n < 7 || n > 10 && n < 17 ? "" : "0,"'
registry fit pd --features income,debt --at 2024-11-01
keep
