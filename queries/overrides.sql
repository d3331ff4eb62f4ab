-- Every override, with the decision that it overturned and how the loan ended.
SELECT d.id, d.at, d.recorded_at, d.actor, a.model, a.score, a.first_decision, d.decision, d.reason, a.outcome
FROM v_decisions d JOIN v_applications a ON a.applicant_key = d.applicant_key
WHERE d.portfolio = :portfolio AND d.source = 'override'
ORDER BY d.event
