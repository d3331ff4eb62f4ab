-- These indexes hold only the rare rows, so that finding them does not take a pass over all decisions.
CREATE INDEX decisions_after_the_first ON decisions (portfolio, seq) WHERE source <> 'import' AND source <> 'rollout';
CREATE INDEX decisions_to_refer ON decisions (portfolio, seq) WHERE verdict = 'refer';

-- What monitoring last found of a rollout that is too large to monitor for each look at its status.
-- Like sessions, this is no part of the record: it is neither hashed nor copied, and may be emptied.
CREATE TABLE last_monitoring (
    rollout    INTEGER PRIMARY KEY,
    checked_at INTEGER NOT NULL,
    breaches   TEXT NOT NULL -- JSON
) STRICT;
