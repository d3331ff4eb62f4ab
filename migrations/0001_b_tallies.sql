-- Running sums of each rollout's decisions and outcomes, so that its evidence
-- never rescans them. They are derived data: verification rebuilds and compares.
-- A month is year * 12 + month - 1.

CREATE TABLE tally_cells (
    rollout        INTEGER NOT NULL,
    month          INTEGER NOT NULL,
    scored_by      INTEGER NOT NULL,
    approved_by    INTEGER NOT NULL,
    approve        INTEGER NOT NULL,
    control        INTEGER NOT NULL,
    q              REAL NOT NULL,
    loan           INTEGER NOT NULL, -- 0 none, 1 open, 2 good, 3 bad, 4 not taken up
    bad_age        INTEGER NOT NULL,
    applications   INTEGER NOT NULL,
    amount         REAL NOT NULL,
    amount_squared REAL NOT NULL,
    PRIMARY KEY (rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age)
) STRICT, WITHOUT ROWID;

CREATE TABLE tally_traffic (
    rollout  INTEGER NOT NULL,
    month    INTEGER NOT NULL,
    arm      INTEGER NOT NULL,
    drawn    INTEGER NOT NULL,
    approved INTEGER NOT NULL,
    control  INTEGER NOT NULL,
    bad      INTEGER NOT NULL,
    expected REAL NOT NULL,
    PRIMARY KEY (rollout, month, arm)
) STRICT, WITHOUT ROWID;

CREATE TABLE tally_months (
    rollout INTEGER NOT NULL,
    month   INTEGER NOT NULL,
    latest  INTEGER NOT NULL, -- the day of the month's last application
    PRIMARY KEY (rollout, month)
) STRICT, WITHOUT ROWID;
