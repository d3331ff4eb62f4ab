-- What format 3 stores of an event, besides its summary in words.

-- What was done to a rollout, without the weights that it left.
ALTER TABLE events ADD COLUMN change TEXT;
-- The business time that was asked for, where the write had to take effect on another day.
ALTER TABLE events ADD COLUMN asked_at INTEGER;
-- The event that proposed the change which this one approves or rejects.
ALTER TABLE events ADD COLUMN proposal INTEGER;
