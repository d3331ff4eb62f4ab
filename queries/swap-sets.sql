-- Applications on which an arm and the champion of the day disagreed, and how those that were financed ended.
-- :rollout?  only this rollout
WITH patterns AS MATERIALIZED (
    SELECT state_key, scored_by, approved_by, count(*) AS applications, sum(financed) AS financed,
        count(*) FILTER (WHERE outcome = 'good') AS good, count(*) FILTER (WHERE outcome = 'bad') AS bad
    FROM v_applications
    WHERE portfolio = :portfolio AND source = 'rollout' AND decision <> 'superseded' AND :rollout IN ('', rollout)
    GROUP BY state_key, scored_by, approved_by
)
SELECT arm.rollout, arm.model, champion.model AS champion,
    CASE WHEN p.approved_by & arm.arm_bit <> 0 THEN 'in' ELSE 'out' END AS swap,
    CAST(sum(p.applications) AS BIGINT) AS applications, CAST(sum(p.financed) AS BIGINT) AS financed,
    CAST(sum(p.good) AS BIGINT) AS good, CAST(sum(p.bad) AS BIGINT) AS bad
FROM patterns p
JOIN v_weights arm ON arm.state_key = p.state_key AND p.scored_by & arm.arm_bit <> 0
JOIN v_weights champion ON champion.state_key = p.state_key AND champion.role = 'champion'
WHERE (p.approved_by & arm.arm_bit <> 0) <> (p.approved_by & champion.arm_bit <> 0)
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4
