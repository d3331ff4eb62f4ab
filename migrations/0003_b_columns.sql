-- The columns and indexes that format 3 adds to earlier tables.

-- What was done to a rollout, without the weights that it left.
ALTER TABLE events ADD COLUMN change TEXT;
-- The business time that was asked for, where the write had to take effect on another day.
ALTER TABLE events ADD COLUMN asked_at INTEGER;
-- The event that proposed the change which this one approves or rejects.
ALTER TABLE events ADD COLUMN proposal INTEGER;

-- The version of the rules by which a rollout made the decision. Formats 1 and 2 did not say.
ALTER TABLE decisions ADD COLUMN rules INTEGER;

-- An amendment names the applicant whose application it replaces. That applicant gets a
-- further decision, whose source is 'amendment' and whose verdict is 'superseded'.
ALTER TABLE decisions ADD COLUMN supersedes INTEGER;
ALTER TABLE decisions ADD COLUMN course TEXT; -- JSON: the draw that an amendment kept, and the arms that agree so far
CREATE INDEX decisions_by_superseded ON decisions (supersedes) WHERE supersedes IS NOT NULL;

-- 1 in a row that was worked out from the facts. Any other was imported, or is older than format 3.
ALTER TABLE outcomes ADD COLUMN folded INTEGER;

-- These indexes hold only the rare rows, so that finding them does not take a pass over all decisions.
CREATE INDEX decisions_after_the_first ON decisions (portfolio, seq) WHERE source <> 'import' AND source <> 'rollout';
CREATE INDEX decisions_to_refer ON decisions (portfolio, seq) WHERE verdict = 'refer';
