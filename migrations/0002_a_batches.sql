-- Format 2 lets a file be written in parts, and an event be taken back. The store
-- gives every ledger its append-only triggers once the last migration has run.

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

-- An id whose rows are void can be stored again, under a higher generation.
ALTER TABLE applicants ADD COLUMN generation INTEGER;
DROP INDEX applicants_by_id;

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
