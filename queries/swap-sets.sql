-- Applications on which an arm and the champion of the day disagreed, and how those that were financed ended.
-- :rollout?  only this rollout
SELECT arm.rollout, arm.model, champion.model AS champion,
    CASE arm.verdict WHEN 'approve' THEN 'in' ELSE 'out' END AS swap,
    count(*) AS applications,
    count(*) FILTER (WHERE a.financed = 1) AS financed,
    count(*) FILTER (WHERE a.outcome = 'good') AS good,
    count(*) FILTER (WHERE a.outcome = 'bad') AS bad
FROM v_arm_verdicts arm
JOIN v_arm_verdicts champion ON champion.applicant_key = arm.applicant_key AND champion.role = 'champion'
JOIN v_applications a ON a.applicant_key = arm.applicant_key
WHERE arm.portfolio = :portfolio AND :rollout IN ('', arm.rollout) AND arm.verdict <> champion.verdict
GROUP BY arm.rollout, arm.model, champion.model, arm.verdict
ORDER BY arm.rollout, arm.model, champion.model, swap
