-- The tables that format 2 adds. The store gives every ledger its append-only
-- triggers once the last migration has run.

-- The event that closes a batch names each of its parts.
CREATE TABLE batch_parts (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    part      INTEGER NOT NULL UNIQUE,
    seal      INTEGER NOT NULL
) STRICT;

-- A retraction names each event whose rows it takes back.
CREATE TABLE retractions (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    target    INTEGER NOT NULL UNIQUE,
    seal      INTEGER NOT NULL
) STRICT;

-- The events whose rows do not count now: those retracted, and the parts of batches
-- that are not closed. It is derived data: verification rebuilds and compares it.
CREATE TABLE void_events (
    event INTEGER PRIMARY KEY
) STRICT;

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
-- Features that an application gained later. Erasure sets attributes and salt to NULL.
CREATE TABLE added_attributes (
    seq        INTEGER PRIMARY KEY,
    portfolio  INTEGER NOT NULL,
    event      INTEGER NOT NULL,
    applicant  INTEGER NOT NULL REFERENCES applicants,
    attributes TEXT, -- JSON object
    salt       BLOB,
    digest     BLOB NOT NULL, -- stands for the attributes and salt in the row's hash
    seal       INTEGER NOT NULL
) STRICT;
CREATE INDEX added_attributes_by_applicant ON added_attributes (applicant);

-- Who made each application, in a rollout that recognises people. Erasure sets
-- person and salt to NULL.
CREATE TABLE persons (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    applicant INTEGER NOT NULL REFERENCES applicants,
    person    TEXT, -- a hash of the attribute, which differs between rollouts
    salt      BLOB,
    digest    BLOB NOT NULL, -- stands for the person and salt in the row's hash
    seal      INTEGER NOT NULL
) STRICT;
CREATE INDEX persons_by_person ON persons (person);
CREATE INDEX persons_by_applicant ON persons (applicant);

-- Which of a rollout's loans a servicer's file listed for one month.
CREATE TABLE listings (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    rollout   INTEGER NOT NULL REFERENCES rollouts,
    month     INTEGER NOT NULL, -- year * 12 + month - 1
    claim     INTEGER NOT NULL, -- 0 some of the month's files, 1 the last of them, 2 the whole book
    loans     BLOB NOT NULL,    -- packed; see internal/record/listings.go
    seal      INTEGER NOT NULL
) STRICT;
CREATE INDEX listings_by_rollout ON listings (rollout, month, seq);

-- A change that waits for a second person, under the strict four-eyes rule. The newest
-- row for a rollout stands. One whose change is NULL ends the wait.
CREATE TABLE proposals (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    rollout   TEXT NOT NULL, -- its name, or '' for the portfolio's own rules
    change    TEXT, -- JSON
    seal      INTEGER NOT NULL
) STRICT;

-- Who is signed in to the pages. This is no part of the record: a row is deleted at
-- sign-out, and is neither hashed nor copied to another database.
CREATE TABLE sessions (
    hash    BLOB PRIMARY KEY, -- SHA-256 of the cookie
    token   BLOB NOT NULL, -- the hash of the token that signed in
    ends_at INTEGER NOT NULL
) STRICT;
