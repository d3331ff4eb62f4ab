-- How often each version gave each reason for a decline, and how often it came first.
-- :rollout?  only this rollout
SELECT a.model, j.value AS reason, count(*) AS declines,
    count(*) FILTER (WHERE CAST(j.key AS INTEGER) = 0) AS as_main_reason
FROM v_applications a CROSS JOIN json_each(a.reasons) j
WHERE a.portfolio = :portfolio AND a.first_decision = 'decline' AND :rollout IN ('', a.rollout)
GROUP BY a.model, j.value
ORDER BY a.model, declines DESC, reason
