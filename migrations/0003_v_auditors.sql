-- The views for auditors that format 3 adds. docs/reference/sql.md describes each.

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
