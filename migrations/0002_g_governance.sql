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
