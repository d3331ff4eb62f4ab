-- The views that format 3 changes. docs/reference/sql.md describes each.
-- A view may gain columns, at its end, and never loses one.

DROP VIEW v_decisions;
DROP VIEW v_applications;

-- A policy decline that its model could not score has no score. An override
-- that declines without reasons of its own gives those of the first decision.
CREATE VIEW v_decisions AS
SELECT p.name AS portfolio, a.id, d.source, d.verdict AS decision, r.name AS rollout, v.name || '@' || v.version AS model,
    CASE WHEN (d.scored_by >> CAST(d.arm AS INT)) & 1 = 1 THEN d.score END AS score,
    CASE WHEN (d.scored_by >> CAST(d.arm AS INT)) & 1 = 1 THEN d.p_bad END AS p_bad,
    coalesce(d.reasons, d.applicant_reasons, CASE WHEN d.source = 'override' AND d.verdict = 'decline'
        THEN (SELECT reasons FROM decisions WHERE applicant = d.applicant AND source = 'rollout') END) AS reasons,
    d.flags, d.arm_probability,
    d.approval_probability, d.control, d.event % 1000000000000 AS event, e.actor, coalesce(d.override_reason, e.reason) AS reason,
    strftime('%Y-%m-%d %H:%M:%S', d.at / 1000000, 'unixepoch') AS at, e.recorded_at, a.seq AS applicant_key,
    (SELECT id FROM applicants WHERE seq = d.supersedes) AS supersedes, d.rules
FROM portfolios p JOIN applicants a ON a.portfolio = p.number JOIN decisions d ON d.applicant = a.seq
JOIN v_events e ON e.event_key = d.event
LEFT JOIN rollout_states s ON s.seq = d.state LEFT JOIN rollouts r ON r.seq = s.rollout
LEFT JOIN weights w ON w.state = d.state AND w.arm = d.arm LEFT JOIN model_versions v ON v.seq = w.version
WHERE NOT EXISTS (SELECT 1 FROM void_events WHERE event = a.event) AND NOT EXISTS (SELECT 1 FROM void_events WHERE event = d.event);

-- One row an application, as it stands now. "seq + 0" keeps PostgreSQL from seeking
-- an applicant's newest row by reading the whole table backwards.
CREATE VIEW v_applications AS
SELECT p.name AS portfolio, a.id,
    strftime('%Y-%m-%d', coalesce(redated.at, a.at) / 1000000, 'unixepoch') AS date,
    strftime('%Y-%m', coalesce(redated.at, a.at) / 1000000, 'unixepoch') AS month,
    a.weight, d.source, r.name AS rollout, r.window_months, v.name || '@' || v.version AS model,
    CASE WHEN (d.scored_by >> CAST(d.arm AS INT)) & 1 = 1 THEN d.score END AS score,
    CASE WHEN (d.scored_by >> CAST(d.arm AS INT)) & 1 = 1 THEN d.p_bad END AS p_bad,
    -- The reasons of the decision that stands.
    CASE WHEN latest.verdict = 'approve' AND d.source = 'rollout' THEN '[]' ELSE coalesce(latest.applicant_reasons, d.reasons) END AS reasons,
    d.arm_probability, d.approval_probability, d.control, d.amount,
    d.verdict AS first_decision, latest.verdict AS decision,
    CASE WHEN latest.verdict = 'approve' AND coalesce(o.outcome, '') <> 'not-taken-up' THEN 1 ELSE 0 END AS financed,
    nullif(o.outcome, 'open') AS outcome,
    CASE WHEN o.outcome <> 'open' THEN strftime('%Y-%m-%d', o.at / 1000000, 'unixepoch') END AS outcome_date,
    d.scored_by, d.approved_by,
    -- One JSON object: the application's own attributes, and any that were added later.
    coalesce(CASE a.attributes WHEN '{}' THEN '{' ELSE substr(a.attributes, 1, length(a.attributes) - 1) || ',' END
        || (SELECT group_concat(substr(x.attributes, 2, length(x.attributes) - 2), ',') FROM added_attributes x
            WHERE x.applicant = a.seq AND x.event NOT IN (SELECT event FROM void_events)) || '}', a.attributes) AS attributes,
    d.state AS state_key, a.seq AS applicant_key,
    d.reasons AS first_reasons,
    (SELECT id FROM applicants WHERE seq = d.supersedes) AS supersedes,
    (SELECT id FROM applicants WHERE seq = (SELECT applicant FROM decisions
        WHERE supersedes = a.seq AND event NOT IN (SELECT event FROM void_events))) AS superseded_by
FROM portfolios p JOIN applicants a ON a.portfolio = p.number
JOIN decisions d ON d.applicant = a.seq AND d.source <> 'override' AND d.source <> 'amendment'
JOIN decisions latest ON latest.seq = (SELECT max(seq + 0) FROM decisions
    WHERE applicant = a.seq AND event NOT IN (SELECT event FROM void_events))
LEFT JOIN redates redated ON redated.seq = (SELECT max(seq + 0) FROM redates
    WHERE applicant = a.seq AND event NOT IN (SELECT event FROM void_events))
LEFT JOIN outcomes o ON o.seq = (SELECT max(seq + 0) FROM outcomes
    WHERE applicant = a.seq AND source NOT LIKE 'bureau:%' AND event NOT IN (SELECT event FROM void_events))
LEFT JOIN rollout_states s ON s.seq = d.state LEFT JOIN rollouts r ON r.seq = s.rollout
LEFT JOIN weights w ON w.state = d.state AND w.arm = d.arm LEFT JOIN model_versions v ON v.seq = w.version
WHERE NOT EXISTS (SELECT 1 FROM void_events WHERE event = a.event);
