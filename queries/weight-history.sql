-- Each arm's weight after every change to a rollout.
-- :rollout?  only this rollout
SELECT rollout, event, at, kind, status, model, role, weight, cutoff, actor
FROM v_weights
WHERE portfolio = :portfolio AND :rollout IN ('', rollout)
ORDER BY event, arm
