-- The tables that format 3 adds.

-- What each set of reports, or each servicer's file, said of each loan, even where it changed nothing.
-- The outcomes that stand are worked out from these. A row holds one write's facts about one block of applicants.
CREATE TABLE loan_facts (
    seq               INTEGER PRIMARY KEY,
    portfolio         INTEGER NOT NULL,
    event             INTEGER NOT NULL,
    block             INTEGER NOT NULL, -- an applicant's seq divided by 512
    at                INTEGER NOT NULL, -- the write's business time
    as_of             INTEGER NOT NULL,
    correct           INTEGER NOT NULL, -- 1: it may restore an outcome that a correction replaced
    write_offs_stated INTEGER NOT NULL, -- 1: the file marks the loans that were written off
    facts             BLOB NOT NULL,    -- packed; see internal/record/loan_facts.go
    seal              INTEGER NOT NULL
) STRICT;
CREATE INDEX loan_facts_by_block ON loan_facts (block);

-- What monitoring last found of a rollout that is too large to monitor for each look at its status.
-- Like sessions, this is no part of the record: it is neither hashed nor copied, and may be emptied.
CREATE TABLE last_monitoring (
    rollout    INTEGER PRIMARY KEY,
    checked_at INTEGER NOT NULL,
    breaches   TEXT NOT NULL -- JSON
) STRICT;
