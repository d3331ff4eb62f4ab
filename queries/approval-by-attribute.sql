-- Approval and bad rates by the values of any attribute, counting applications without their weights.
-- :attribute  the attribute's name
-- :rollout?   only this rollout's applications
SELECT coalesce(t.value, '(missing)') AS value, count(*) AS applications,
    count(*) FILTER (WHERE t.decision = 'approve') AS approved,
    count(*) FILTER (WHERE t.decision = 'approve') / CAST(count(*) AS DOUBLE PRECISION) AS approval_rate,
    count(*) FILTER (WHERE t.outcome = 'bad') AS bad,
    count(*) FILTER (WHERE t.outcome = 'bad')
        / CAST(nullif(count(*) FILTER (WHERE t.outcome IN ('good', 'bad')), 0) AS DOUBLE PRECISION) AS bad_rate_of_reported
FROM (
    SELECT a.decision, a.outcome,
        (SELECT CAST(j.value AS TEXT) FROM json_each(a.attributes) j WHERE j.key = :attribute) AS value
    FROM v_applications a
    WHERE a.portfolio = :portfolio AND a.attributes IS NOT NULL AND a.decision <> 'superseded' AND :rollout IN ('', a.rollout)
) t
GROUP BY t.value
ORDER BY applications DESC, 1
