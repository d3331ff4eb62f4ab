-- Every decision and outcome on one application, in the order recorded.
-- :id  the application's id
SELECT event, at, recorded_at, actor, what, source, model, score, reason
FROM (
    SELECT event, 1 AS step, at, recorded_at, actor, decision AS what, source, model, score, reason
    FROM v_decisions WHERE portfolio = :portfolio AND id = :id
    UNION ALL
    SELECT event, 2, at, recorded_at, actor, outcome, source, NULL, NULL, reason
    FROM v_outcomes WHERE portfolio = :portfolio AND id = :id
) history
ORDER BY event, step
