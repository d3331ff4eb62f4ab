-- How often each version gave each reason for a decline, and how often it came first.
-- :rollout?  only this rollout
SELECT d.model, j.value AS reason, count(*) AS declines,
    count(*) FILTER (WHERE CAST(j.key AS INTEGER) = 0) AS as_main_reason
FROM v_decisions d JOIN v_applications a ON a.applicant_key = d.applicant_key CROSS JOIN json_each(d.reasons) j
WHERE d.portfolio = :portfolio AND d.source = 'rollout' AND d.decision = 'decline' AND a.decision <> 'superseded'
    AND :rollout IN ('', d.rollout)
GROUP BY d.model, j.value
ORDER BY d.model, declines DESC, 2
