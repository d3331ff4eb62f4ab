-- A retraction withdraws the features that only the retracted file had.
ALTER TABLE features ADD COLUMN withdrawn INTEGER;

-- Reports that added no outcome, kept in case what they repeated is retracted.
CREATE TABLE repeats (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    outcome   TEXT NOT NULL,
    source    TEXT NOT NULL,
    overruled INTEGER NOT NULL, -- 1: they hold only for a loan with no other outcome
    reports   BLOB NOT NULL,    -- packed applicants and dates
    seal      INTEGER NOT NULL
) STRICT;

-- The corrected date of an application that a rollout decided. The newest row stands.
CREATE TABLE redates (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    applicant INTEGER NOT NULL REFERENCES applicants,
    at        INTEGER NOT NULL,
    seal      INTEGER NOT NULL
) STRICT;
CREATE INDEX redates_by_applicant ON redates (applicant);
