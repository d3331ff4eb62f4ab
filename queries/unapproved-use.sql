-- The cards that were live in a rollout before anyone had approved them.
SELECT rollout, model, live_at, put_live_by, live_event, approved_at, approved_by, approval_event
FROM v_unapproved_use WHERE portfolio = :portfolio
ORDER BY live_event, model
