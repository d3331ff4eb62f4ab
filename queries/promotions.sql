-- Who promoted or rolled back what, when and why.
SELECT w.event, w.at, w.recorded_at, w.actor, w.rollout, w.kind, w.model AS new_champion, e.summary, w.reason
FROM v_weights w JOIN v_events e ON e.portfolio = w.portfolio AND e.event = w.event
WHERE w.portfolio = :portfolio AND w.role = 'champion'
    AND w.kind IN ('rollout.promote', 'rollout.auto-promote', 'rollout.rollback')
ORDER BY w.event
