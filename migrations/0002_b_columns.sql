-- The columns and indexes that format 2 adds to format 1's tables.

-- An id whose rows are void can be stored again, under a higher generation.
ALTER TABLE applicants ADD COLUMN generation INTEGER;
DROP INDEX applicants_by_id;

-- A retraction withdraws the features that only the retracted file had.
ALTER TABLE features ADD COLUMN withdrawn INTEGER;

-- 1 if the rollout was started with a seed, and 0 if not. Format 1 did not say.
ALTER TABLE rollouts ADD COLUMN rehearsal INTEGER;

ALTER TABLE decisions ADD COLUMN referred_by INTEGER; -- bit n is arm n
ALTER TABLE decisions ADD COLUMN referral_probability REAL;
-- An override in a file has its own reason, since it shares its event with others.
ALTER TABLE decisions ADD COLUMN override_reason TEXT;
ALTER TABLE decisions ADD COLUMN applicant_reasons TEXT; -- JSON array
-- 1 where the rollout had decided this person before.
ALTER TABLE decisions ADD COLUMN repeat_applicant INTEGER;

CREATE INDEX settings_by_name ON settings (portfolio, name, seq);

ALTER TABLE tally_traffic ADD COLUMN policy_declined INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tally_traffic ADD COLUMN referred INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tally_traffic ADD COLUMN unsettled INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tally_traffic ADD COLUMN repeats INTEGER NOT NULL DEFAULT 0;

-- A cell's key gains three columns, and a key cannot be changed in place. The key's
-- columns come first, or the integrity check of SQLite 3.40 reports NULLs that are not there.
CREATE TABLE old_tally_cells AS SELECT * FROM tally_cells;
DROP TABLE tally_cells;
CREATE TABLE tally_cells (
    rollout        INTEGER NOT NULL,
    month          INTEGER NOT NULL,
    scored_by      INTEGER NOT NULL,
    approved_by    INTEGER NOT NULL,
    approve        INTEGER NOT NULL,
    control        INTEGER NOT NULL,
    q              REAL NOT NULL, -- the probability of approval
    loan           INTEGER NOT NULL, -- 0 none, 1 open, 2 good, 3 bad, 4 not taken up
    bad_age        INTEGER NOT NULL,
    referred_by    INTEGER NOT NULL,
    refer          INTEGER NOT NULL,
    r              REAL NOT NULL, -- the probability of referral
    applications   INTEGER NOT NULL,
    amount         REAL NOT NULL,
    amount_squared REAL NOT NULL,
    PRIMARY KEY (rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, referred_by, refer, r)
) STRICT, WITHOUT ROWID;
INSERT INTO tally_cells SELECT rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, 0, 0, 0,
    applications, amount, amount_squared FROM old_tally_cells;
DROP TABLE old_tally_cells;
