-- Every override, with the decision that it overturned and how the loan ended.
SELECT d.id, d.at, d.recorded_at, d.actor, a.model, a.score, a.first_decision, d.decision, d.reason, a.outcome
FROM v_decisions d JOIN v_applications a ON a.applicant_key = d.applicant_key
WHERE d.portfolio = :portfolio AND d.source = 'override'
    -- This changes nothing but the time, since an index holds just these rows.
    AND d.applicant_key IN (
        SELECT applicant FROM decisions
        WHERE portfolio = (SELECT number FROM portfolios WHERE name = :portfolio) AND source <> 'import' AND source <> 'rollout')
ORDER BY d.event, d.applicant_key
