-- Times are microseconds since 1970 in UTC. "at" is business time; the time of
-- recording, the actor and the reason are those of a row's event.
--
-- Every table but portfolios and the tallies is a ledger. In a ledger, seq is
-- portfolio * 10^12 + 1, 2, 3, ... without gaps, and seal is the start of the
-- row's hash. docs/storage.md specifies the hashed bytes.

CREATE TABLE portfolios (
    number INTEGER PRIMARY KEY,
    name   TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE events (
    seq         INTEGER PRIMARY KEY,
    portfolio   INTEGER NOT NULL REFERENCES portfolios,
    format      INTEGER NOT NULL, -- of the hashed bytes
    kind        TEXT NOT NULL,
    subject     TEXT NOT NULL,
    actor       TEXT NOT NULL,
    reason      TEXT NOT NULL,
    summary     TEXT NOT NULL,
    at          INTEGER NOT NULL,
    recorded_at INTEGER NOT NULL,
    manifest    TEXT NOT NULL, -- table:rows:digest for each table written
    hash        BLOB NOT NULL
) STRICT;

-- The newest row for a name describes the feature.
CREATE TABLE features (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    name      TEXT NOT NULL,
    type      TEXT NOT NULL, -- empty until a value has been seen
    spelling  TEXT NOT NULL, -- JSON: how its cells are read
    special   TEXT NOT NULL, -- JSON: codes that are not quantities
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE imports (
    seq         INTEGER PRIMARY KEY,
    portfolio   INTEGER NOT NULL,
    event       INTEGER NOT NULL,
    file        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    options     TEXT NOT NULL, -- JSON
    bad_ages    TEXT NOT NULL, -- JSON: its dated bad loans, counted by age in months
    seal        INTEGER NOT NULL
) STRICT;

-- An id is unique in its portfolio, by an index among each engine's guards.
-- Erasure sets id, attributes and salt to NULL.
CREATE TABLE applicants (
    seq        INTEGER PRIMARY KEY,
    portfolio  INTEGER NOT NULL,
    event      INTEGER NOT NULL,
    at         INTEGER NOT NULL,
    weight     REAL NOT NULL,
    id         TEXT,
    attributes TEXT, -- JSON object; missing values are absent
    salt       BLOB,
    seal       INTEGER NOT NULL
) STRICT;

CREATE TABLE erasures (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    applicant INTEGER NOT NULL UNIQUE REFERENCES applicants,
    digest    BLOB NOT NULL, -- stands in for what was erased in the applicant's hash
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE runs (
    seq         INTEGER PRIMARY KEY,
    portfolio   INTEGER NOT NULL,
    event       INTEGER NOT NULL,
    kind        TEXT NOT NULL, -- fit, model-import, experiment or simulation
    name        TEXT NOT NULL,
    parameters  TEXT NOT NULL, -- JSON
    seed        TEXT NOT NULL,
    sample      TEXT NOT NULL, -- JSON: which rows it saw
    data_digest TEXT NOT NULL,
    result      TEXT NOT NULL, -- JSON
    build       TEXT NOT NULL,
    seal        INTEGER NOT NULL
) STRICT;

-- A run's figures, one a row, for SQL.
CREATE TABLE run_metrics (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    run       INTEGER NOT NULL REFERENCES runs,
    series    TEXT NOT NULL, -- a strategy, or a simulated rule
    x         REAL,          -- the point on the experiment's axis, or the month
    metric    TEXT NOT NULL,
    value     REAL NOT NULL,
    low       REAL,
    high      REAL,
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE model_versions (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    name      TEXT NOT NULL,
    version   INTEGER NOT NULL,
    run       INTEGER NOT NULL REFERENCES runs,
    strategy  TEXT NOT NULL,
    card      TEXT NOT NULL, -- JSON
    digest    TEXT NOT NULL, -- SHA-256 of card
    report    TEXT NOT NULL, -- JSON: coefficients, metrics, diagnostics
    seal      INTEGER NOT NULL,
    UNIQUE (portfolio, name, version)
) STRICT;

CREATE TABLE model_marks (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    version   INTEGER NOT NULL REFERENCES model_versions,
    kind      TEXT NOT NULL, -- approve, retire, note, tag or untag
    text      TEXT NOT NULL,
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE alias_moves (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    name      TEXT NOT NULL,
    alias     TEXT NOT NULL,
    version   INTEGER REFERENCES model_versions, -- NULL removes the alias
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE settings (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    name      TEXT NOT NULL,
    value     TEXT NOT NULL,
    seal      INTEGER NOT NULL
) STRICT;

CREATE TABLE rollouts (
    seq           INTEGER PRIMARY KEY,
    portfolio     INTEGER NOT NULL,
    event         INTEGER NOT NULL,
    name          TEXT NOT NULL,
    window_months INTEGER NOT NULL,
    secret        BLOB NOT NULL, -- keys the draw
    seal          INTEGER NOT NULL,
    UNIQUE (portfolio, name)
) STRICT;

-- The newest row for a rollout is in force.
CREATE TABLE rollout_states (
    seq        INTEGER PRIMARY KEY,
    portfolio  INTEGER NOT NULL,
    event      INTEGER NOT NULL,
    rollout    INTEGER NOT NULL REFERENCES rollouts,
    status     TEXT NOT NULL, -- running, paused or stopped
    unreported TEXT NOT NULL, -- overdue or good: a loan with no report when its window ends
    state      TEXT NOT NULL, -- JSON: policy, arms and weights
    review     TEXT,          -- JSON: the dates given to the review that made it
    evidence   TEXT,          -- JSON: the evidence that it rests on
    seal       INTEGER NOT NULL
) STRICT;
CREATE INDEX rollout_states_by_rollout ON rollout_states (rollout, seq);

-- The arms of each state, one a row, for SQL.
CREATE TABLE weights (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    state     INTEGER NOT NULL REFERENCES rollout_states,
    arm       INTEGER NOT NULL, -- from 0
    version   INTEGER NOT NULL REFERENCES model_versions,
    role      TEXT NOT NULL,
    weight    REAL NOT NULL,
    cutoff    TEXT NOT NULL,
    seal      INTEGER NOT NULL
) STRICT;
CREATE INDEX weights_by_state ON weights (state, arm);

-- An applicant's first decision is imported or a rollout's; overrides follow it.
-- The columns from state on are set on a rollout's decisions only. The draw is not
-- stored: it follows from the id, and would confirm a guess at an erased one.
CREATE TABLE decisions (
    seq                  INTEGER PRIMARY KEY,
    portfolio            INTEGER NOT NULL,
    event                INTEGER NOT NULL,
    applicant            INTEGER NOT NULL REFERENCES applicants,
    at                   INTEGER NOT NULL,
    source               TEXT NOT NULL, -- import, rollout or override
    verdict              TEXT NOT NULL, -- approve, decline or policy-decline
    state                INTEGER REFERENCES rollout_states,
    arm                  INTEGER,
    control              INTEGER,
    arm_probability      REAL,
    approval_probability REAL,
    score                REAL,
    p_bad                REAL,
    reasons              TEXT,    -- JSON array
    flags                TEXT,    -- JSON array
    scores               TEXT,    -- JSON array by arm
    scored_by            INTEGER, -- bit n is arm n
    approved_by          INTEGER,
    amount               REAL,
    seal                 INTEGER NOT NULL
) STRICT;
CREATE INDEX decisions_by_applicant ON decisions (applicant);

-- An applicant's newest row stands; a correction is a new row.
CREATE TABLE outcomes (
    seq       INTEGER PRIMARY KEY,
    portfolio INTEGER NOT NULL,
    event     INTEGER NOT NULL,
    applicant INTEGER NOT NULL REFERENCES applicants,
    at        INTEGER NOT NULL,
    outcome   TEXT NOT NULL, -- good, bad or not-taken-up
    source    TEXT NOT NULL, -- import, report, days-past-due, or bureau:NAME for another lender's loan
    seal      INTEGER NOT NULL
) STRICT;
CREATE INDEX outcomes_by_applicant ON outcomes (applicant);

-- A row whose role is empty revokes the token of that hash.
CREATE TABLE tokens (
    seq        INTEGER PRIMARY KEY,
    portfolio  INTEGER NOT NULL,
    event      INTEGER NOT NULL,
    name       TEXT NOT NULL,
    role       TEXT NOT NULL,
    everywhere INTEGER NOT NULL, -- 1: valid in every portfolio
    hash       BLOB NOT NULL,
    seal       INTEGER NOT NULL
) STRICT;
CREATE INDEX tokens_by_hash ON tokens (hash, seq);
