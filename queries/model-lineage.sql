-- A version's life: the imports behind it, the run that made it, its approvals, aliases and roles.
-- :model  the version, as NAME@3
WITH version AS (
    SELECT v.seq, v.run, v.event, v.portfolio
    FROM model_versions v JOIN v_models m ON m.model_key = v.seq
    WHERE m.portfolio = :portfolio AND m.model = :model
), roles AS (
    SELECT w.event, r.name, w.role, lag(w.role) OVER (PARTITION BY r.seq, w.arm ORDER BY w.seq) AS before
    FROM version JOIN weights w ON w.version = version.seq
    JOIN rollout_states s ON s.seq = w.state JOIN rollouts r ON r.seq = s.rollout
), steps AS (
    SELECT i.event, 'data' AS step, i.file AS detail
    FROM version JOIN runs r ON r.seq = version.run AND r.kind IN ('fit', 'recalibration')
    JOIN imports i ON i.portfolio = version.portfolio AND i.event < version.event
    WHERE NOT EXISTS (SELECT 1 FROM retractions x WHERE x.target = i.event AND x.event < version.event)
    UNION ALL
    SELECT x.event, 'data retracted', i.file
    FROM version JOIN runs r ON r.seq = version.run AND r.kind IN ('fit', 'recalibration')
    JOIN imports i ON i.portfolio = version.portfolio AND i.event < version.event
    JOIN retractions x ON x.target = i.event AND x.event > version.event
    UNION ALL
    SELECT r.event, r.kind, CASE r.kind
        WHEN 'fit' THEN 'run ' || (r.seq % 1000000000000) || ', seed ' || r.seed || ', data ' || substr(r.data_digest, 1, 12)
        WHEN 'recalibration' THEN e.summary || ', data ' || substr(r.data_digest, 1, 12)
        WHEN 'model-import' THEN 'run ' || (r.seq % 1000000000000)
            || coalesce((SELECT ', as an edit of ' || p.value FROM json_each(r.parameters) p WHERE p.key = 'parent'), '')
        ELSE 'run ' || (r.seq % 1000000000000) END
    FROM version JOIN runs r ON r.seq = version.run JOIN events e ON e.seq = r.event
    UNION ALL
    SELECT m.event, m.kind, m.text FROM version JOIN model_marks m ON m.version = version.seq
    UNION ALL
    SELECT a.event, 'alias', a.name || '@' || a.alias FROM version JOIN alias_moves a ON a.version = version.seq
    UNION ALL
    SELECT event, 'role', role || ' in ' || name FROM roles WHERE coalesce(before, '') <> role
)
SELECT e.event, e.at, e.recorded_at, e.actor, steps.step, steps.detail, e.reason
FROM steps JOIN v_events e ON e.event_key = steps.event
ORDER BY e.event, steps.step, steps.detail
