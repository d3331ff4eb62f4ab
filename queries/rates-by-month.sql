-- Approval and bad rates by version and month, without policy declines. A bad rate is final only when no loan is open.
-- :rollout?  only this rollout
SELECT month, model, count(*) AS applications,
    count(*) FILTER (WHERE decision = 'approve') AS approved,
    count(*) FILTER (WHERE decision = 'approve') / CAST(count(*) AS DOUBLE PRECISION) AS approval_rate,
    count(*) FILTER (WHERE financed = 1) AS financed,
    count(*) FILTER (WHERE financed = 1 AND outcome IS NULL) AS open,
    count(*) FILTER (WHERE outcome = 'bad') AS bad,
    count(*) FILTER (WHERE outcome = 'bad')
        / CAST(nullif(count(*) FILTER (WHERE financed = 1), 0) AS DOUBLE PRECISION) AS bad_rate
FROM v_applications
WHERE portfolio = :portfolio AND source = 'rollout' AND first_decision <> 'policy-decline' AND decision <> 'superseded'
    AND :rollout IN ('', rollout)
GROUP BY month, model
ORDER BY month, model
