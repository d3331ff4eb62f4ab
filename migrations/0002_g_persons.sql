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

-- 1 where the rollout had decided this person before.
ALTER TABLE decisions ADD COLUMN repeat_applicant INTEGER;
ALTER TABLE tally_traffic ADD COLUMN repeats INTEGER NOT NULL DEFAULT 0;
