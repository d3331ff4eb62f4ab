-- The views are the stable surface for SQL and BI tools: a later format may add
-- columns to them, and takes none away. docs/sql.md describes each.

CREATE VIEW v_events AS
SELECT p.name AS portfolio, e.seq % 1000000000000 AS event, e.kind, e.subject, e.actor, e.reason, e.summary,
    strftime('%Y-%m-%d %H:%M:%S', e.at / 1000000, 'unixepoch') AS at,
    strftime('%Y-%m-%d %H:%M:%S', e.recorded_at / 1000000, 'unixepoch') AS recorded_at,
    e.seq AS event_key
FROM events e JOIN portfolios p ON p.number = e.portfolio;

CREATE VIEW v_models AS
SELECT e.portfolio, v.name || '@' || v.version AS model, v.name, v.version, v.strategy, v.digest,
    v.run % 1000000000000 AS run, e.actor AS author, e.at, e.recorded_at,
    CASE WHEN EXISTS (SELECT 1 FROM model_marks m WHERE m.version = v.seq AND m.kind = 'retire') THEN 'retired'
         WHEN EXISTS (SELECT 1 FROM model_marks m WHERE m.version = v.seq AND m.kind = 'approve') THEN 'approved'
         ELSE 'draft' END AS status,
    v.seq AS model_key
FROM model_versions v JOIN v_events e ON e.event_key = v.event;

CREATE VIEW v_runs AS
SELECT e.portfolio, r.seq % 1000000000000 AS run, r.kind, r.name, r.parameters, r.seed, r.sample, r.data_digest,
    r.build, e.actor, e.at, e.recorded_at
FROM runs r JOIN v_events e ON e.event_key = r.event;

CREATE VIEW v_run_metrics AS
SELECT p.name AS portfolio, r.seq % 1000000000000 AS run, r.kind, r.name, m.series, m.x, m.metric, m.value, m.low, m.high
FROM run_metrics m JOIN runs r ON r.seq = m.run JOIN portfolios p ON p.number = m.portfolio;

CREATE VIEW v_alias_moves AS
SELECT e.portfolio, a.name, a.alias, v.name || '@' || v.version AS model, e.event, e.actor, e.reason, e.at, e.recorded_at
FROM alias_moves a JOIN v_events e ON e.event_key = a.event LEFT JOIN model_versions v ON v.seq = a.version;

-- One row a rollout, as it stands now.
CREATE VIEW v_rollouts AS
SELECT e.portfolio, r.name AS rollout, s.status, v.name || '@' || v.version AS champion, r.window_months, s.unreported,
    e.actor AS started_by, e.at, e.recorded_at
FROM rollouts r JOIN v_events e ON e.event_key = r.event
JOIN rollout_states s ON s.seq = (SELECT max(seq) FROM rollout_states WHERE rollout = r.seq)
JOIN weights w ON w.state = s.seq AND w.role = 'champion' JOIN model_versions v ON v.seq = w.version;

CREATE VIEW v_weights AS
SELECT e.portfolio, r.name AS rollout, e.event, e.kind, s.status, w.arm, v.name || '@' || v.version AS model,
    w.role, w.weight, w.cutoff, e.actor, e.reason, e.at, e.recorded_at,
    w.state AS state_key, CAST(1 AS BIGINT) << CAST(w.arm AS INT) AS arm_bit
FROM weights w JOIN rollout_states s ON s.seq = w.state JOIN rollouts r ON r.seq = s.rollout
JOIN model_versions v ON v.seq = w.version JOIN v_events e ON e.event_key = w.event;

CREATE VIEW v_decisions AS
SELECT p.name AS portfolio, a.id, d.source, d.verdict AS decision, r.name AS rollout,
    v.name || '@' || v.version AS model, d.score, d.p_bad, d.reasons, d.flags, d.arm_probability,
    d.approval_probability, d.control, d.event % 1000000000000 AS event, e.actor, e.reason,
    strftime('%Y-%m-%d %H:%M:%S', d.at / 1000000, 'unixepoch') AS at, e.recorded_at, a.seq AS applicant_key
FROM portfolios p JOIN applicants a ON a.portfolio = p.number JOIN decisions d ON d.applicant = a.seq
JOIN v_events e ON e.event_key = d.event
LEFT JOIN rollout_states s ON s.seq = d.state LEFT JOIN rollouts r ON r.seq = s.rollout
LEFT JOIN weights w ON w.state = d.state AND w.arm = d.arm LEFT JOIN model_versions v ON v.seq = w.version;

CREATE VIEW v_outcomes AS
SELECT p.name AS portfolio, a.id, o.outcome, o.source, o.event % 1000000000000 AS event, e.actor, e.reason,
    strftime('%Y-%m-%d %H:%M:%S', o.at / 1000000, 'unixepoch') AS at, e.recorded_at, a.seq AS applicant_key
FROM portfolios p JOIN applicants a ON a.portfolio = p.number JOIN outcomes o ON o.applicant = a.seq
JOIN v_events e ON e.event_key = o.event;

-- One row an application, as it stands now. "seq + 0" keeps PostgreSQL from seeking
-- an applicant's newest row by reading the whole table backwards.
CREATE VIEW v_applications AS
SELECT p.name AS portfolio, a.id,
    strftime('%Y-%m-%d', a.at / 1000000, 'unixepoch') AS date,
    strftime('%Y-%m', a.at / 1000000, 'unixepoch') AS month,
    a.weight, d.source, r.name AS rollout, r.window_months, v.name || '@' || v.version AS model,
    d.score, d.p_bad, d.reasons, d.arm_probability, d.approval_probability, d.control, d.amount,
    d.verdict AS first_decision, latest.verdict AS decision,
    CASE WHEN latest.verdict = 'approve' AND coalesce(o.outcome, '') <> 'not-taken-up' THEN 1 ELSE 0 END AS financed,
    o.outcome, strftime('%Y-%m-%d', o.at / 1000000, 'unixepoch') AS outcome_date,
    d.scored_by, d.approved_by, a.attributes, d.state AS state_key, a.seq AS applicant_key
FROM portfolios p JOIN applicants a ON a.portfolio = p.number
JOIN decisions d ON d.applicant = a.seq AND d.source <> 'override'
JOIN decisions latest ON latest.seq = (SELECT max(seq + 0) FROM decisions WHERE applicant = a.seq)
LEFT JOIN outcomes o ON o.seq = (SELECT max(seq + 0) FROM outcomes WHERE applicant = a.seq AND source NOT LIKE 'bureau:%')
LEFT JOIN rollout_states s ON s.seq = d.state LEFT JOIN rollouts r ON r.seq = s.rollout
LEFT JOIN weights w ON w.state = d.state AND w.arm = d.arm LEFT JOIN model_versions v ON v.seq = w.version;

CREATE VIEW v_attributes AS
SELECT p.name AS portfolio, a.id, j.key AS feature, j.value, a.seq AS applicant_key
FROM portfolios p JOIN applicants a ON a.portfolio = p.number CROSS JOIN json_each(a.attributes) j;

-- What every arm said of every application that it scored.
CREATE VIEW v_arm_verdicts AS
SELECT p.name AS portfolio, a.id, r.name AS rollout, w.arm, v.name || '@' || v.version AS model, w.role, w.weight,
    (SELECT CAST(j.value AS REAL) FROM json_each(d.scores) j WHERE CAST(j.key AS INTEGER) = w.arm) AS score,
    CASE (d.approved_by >> CAST(w.arm AS INT)) & 1 WHEN 1 THEN 'approve' ELSE 'decline' END AS verdict,
    CASE WHEN d.arm = w.arm THEN 1 ELSE 0 END AS drawn, a.seq AS applicant_key
FROM portfolios p JOIN applicants a ON a.portfolio = p.number JOIN decisions d ON d.applicant = a.seq
JOIN rollout_states s ON s.seq = d.state JOIN rollouts r ON r.seq = s.rollout
JOIN weights w ON w.state = d.state JOIN model_versions v ON v.seq = w.version
WHERE (d.scored_by >> CAST(w.arm AS INT)) & 1 = 1;
