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

-- The rest are new, and are for auditors.

-- One row for each change that a person made or proposed to a rollout, a version's standing or the portfolio's rules.
-- A change that waited is one row, under the event that ended the wait.
CREATE VIEW v_changes AS
WITH waits AS (
    SELECT p.event AS proposal, next.event AS ended_by, next.change IS NOT NULL AS replaced
    FROM proposals p LEFT JOIN proposals next
        ON next.seq = (SELECT min(seq) FROM proposals WHERE portfolio = p.portfolio AND rollout = p.rollout AND seq > p.seq)
    WHERE p.change IS NOT NULL
)
SELECT proposed.portfolio, coalesce(ended.event, proposed.event) AS event, coalesce(ended.kind, proposed.kind) AS kind,
    proposed.subject, coalesce(ended.summary, proposed.summary) AS summary,
    CASE WHEN w.replaced THEN 'replaced' WHEN ended.event IS NULL THEN 'waiting'
         WHEN ended.kind LIKE '%.reject' THEN 'rejected' ELSE 'approved' END AS result,
    proposed.actor AS proposed_by, proposed.event AS proposed_in, proposed.reason,
    CASE WHEN ended.kind NOT LIKE '%.reject' THEN ended.actor END AS approved_by,
    CASE WHEN ended.kind LIKE '%.reject' THEN ended.actor END AS rejected_by,
    coalesce(ended.at, proposed.at) AS at, coalesce(ended.recorded_at, proposed.recorded_at) AS recorded_at
FROM waits w JOIN v_events proposed ON proposed.event_key = w.proposal
LEFT JOIN v_events ended ON ended.event_key = w.ended_by AND NOT w.replaced
UNION ALL
SELECT e.portfolio, e.event, e.kind, e.subject, e.summary, 'approved', made.actor, made.event, e.reason, e.actor, NULL, e.at, e.recorded_at
FROM model_marks m JOIN v_events e ON e.event_key = m.event
JOIN model_versions v ON v.seq = m.version JOIN v_events made ON made.event_key = v.event
WHERE m.kind = 'approve'
UNION ALL
SELECT e.portfolio, e.event, e.kind, e.subject, e.summary, 'one person', e.actor, e.event, e.reason, NULL, NULL, e.at, e.recorded_at
FROM v_events e
WHERE e.event_key IN (
        SELECT event FROM rollout_states WHERE review IS NULL
        UNION SELECT event FROM settings WHERE name = 'four-eyes'
        UNION SELECT event FROM model_marks WHERE kind = 'retire'
        UNION SELECT event FROM alias_moves WHERE event NOT IN (SELECT event FROM rollout_states))
    AND e.event_key NOT IN (SELECT event FROM proposals);

-- One row for each value that a setting has had: the portfolio's rules, and each rollout's policy.
-- A setting that is absent from a rollout's stored policy is off, and its value here is NULL.
CREATE VIEW v_settings AS
WITH policies AS (
    SELECT s.rollout, s.event, setting.key AS name, CAST(setting.value AS TEXT) AS value
    FROM rollout_states s CROSS JOIN json_each(s.state) part CROSS JOIN json_each(CASE WHEN part.key = 'policy' THEN part.value ELSE '{}' END) setting
    WHERE s.review IS NULL
),
stated AS (
    SELECT s.portfolio, r.name AS rollout, names.name, s.event,
        CASE WHEN names.name NOT IN ('unreported_good', 'early_evidence', 'auto_promote') THEN p.value
             WHEN p.value IN ('1', 'true') THEN 'on' ELSE 'off' END AS value
    FROM rollout_states s JOIN rollouts r ON r.seq = s.rollout
    JOIN (SELECT DISTINCT rollout, name FROM policies) names ON names.rollout = s.rollout
    LEFT JOIN policies p ON p.rollout = s.rollout AND p.event = s.event AND p.name = names.name
    WHERE s.review IS NULL
    UNION ALL
    SELECT portfolio, '', replace(name, '-', '_'), event, CASE value WHEN 'true' THEN 'on' WHEN 'false' THEN 'off' ELSE value END
    FROM settings WHERE name IN ('four-eyes', 'protected')
),
changed AS (
    SELECT * FROM (SELECT stated.*, lag(value) OVER (PARTITION BY portfolio, rollout, name ORDER BY event) AS was FROM stated) compared
    WHERE coalesce(value, '') <> coalesce(was, '')
)
SELECT e.portfolio, nullif(c.rollout, '') AS rollout, c.name AS setting, c.value, e.event, e.actor, e.reason, e.at, e.recorded_at,
    lead(e.at) OVER (PARTITION BY c.portfolio, c.rollout, c.name ORDER BY c.event) AS until
FROM changed c JOIN v_events e ON e.event_key = c.event;

-- One row for each version that was live in a rollout before anyone had approved it, on either clock.
CREATE VIEW v_unapproved_use AS
SELECT live.portfolio, r.name AS rollout, v.name || '@' || v.version AS model,
    live.event AS live_event, live.at AS live_at, live.recorded_at AS live_recorded_at, live.actor AS put_live_by,
    approved.event AS approval_event, approved.at AS approved_at, approved.recorded_at AS approval_recorded_at, approved.actor AS approved_by
FROM (SELECT s.rollout, w.version, min(w.event) AS event FROM weights w JOIN rollout_states s ON s.seq = w.state
    WHERE w.role IN ('champion', 'challenger') GROUP BY s.rollout, w.version) used
JOIN rollouts r ON r.seq = used.rollout JOIN model_versions v ON v.seq = used.version JOIN v_events live ON live.event_key = used.event
LEFT JOIN v_events approved ON approved.event_key = (SELECT min(event) FROM model_marks WHERE version = used.version AND kind = 'approve')
WHERE approved.event IS NULL OR approved.event > live.event OR approved.at > live.at;

-- One row for each event that was given a date a day or more before it was recorded.
CREATE VIEW v_backdated AS
SELECT p.name AS portfolio, e.seq % 1000000000000 AS event, e.kind, e.subject, e.actor, e.reason, e.summary,
    strftime('%Y-%m-%d %H:%M:%S', coalesce(e.asked_at, e.at) / 1000000, 'unixepoch') AS asked_at,
    strftime('%Y-%m-%d %H:%M:%S', e.at / 1000000, 'unixepoch') AS at,
    strftime('%Y-%m-%d %H:%M:%S', e.recorded_at / 1000000, 'unixepoch') AS recorded_at,
    (e.recorded_at - coalesce(e.asked_at, e.at)) / 86400000000 AS days_back
FROM events e JOIN portfolios p ON p.number = e.portfolio
WHERE e.recorded_at - coalesce(e.asked_at, e.at) >= 86400000000 AND e.kind <> 'batch.part';
