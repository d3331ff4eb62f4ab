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

CREATE INDEX settings_by_name ON settings (portfolio, name, seq);

-- 1 if the rollout was started with a seed, and 0 if not. Format 1 did not say.
ALTER TABLE rollouts ADD COLUMN rehearsal INTEGER;
