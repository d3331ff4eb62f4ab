-- The rollouts' running sums, which format 3 extends to amendments and to every booked loan.

ALTER TABLE tally_traffic ADD COLUMN amendments INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tally_traffic ADD COLUMN unscored INTEGER NOT NULL DEFAULT 0;

-- A cell's key gains its kind, and a key cannot be changed in place.
CREATE TABLE old_tally_cells AS SELECT * FROM tally_cells;
DROP TABLE tally_cells;
CREATE TABLE tally_cells (
    rollout        INTEGER NOT NULL,
    month          INTEGER NOT NULL,
    scored_by      INTEGER NOT NULL,
    approved_by    INTEGER NOT NULL,
    approve        INTEGER NOT NULL,
    control        INTEGER NOT NULL,
    q              REAL NOT NULL, -- the probability of approval
    loan           INTEGER NOT NULL, -- 0 none, 1 open, 2 good, 3 bad, 4 not taken up, 5 in doubt
    bad_age        INTEGER NOT NULL,
    referred_by    INTEGER NOT NULL,
    refer          INTEGER NOT NULL,
    r              REAL NOT NULL, -- the probability of referral
    kind           INTEGER NOT NULL, -- 0 ordinary, 1 superseded, 2 amendment, 3 a loan that is no evidence
    applications   INTEGER NOT NULL,
    amount         REAL NOT NULL,
    amount_squared REAL NOT NULL,
    PRIMARY KEY (rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, referred_by, refer, r, kind)
) STRICT, WITHOUT ROWID;
INSERT INTO tally_cells SELECT rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, referred_by, refer, r, 0,
    applications, amount, amount_squared FROM old_tally_cells;
DROP TABLE old_tally_cells;

-- Format 2 kept no sums of the loans to repeat applicants, nor of those made against a policy decline.
INSERT INTO tally_cells
WITH standing AS (
    SELECT s.rollout, ro.window_months, d.scored_by, d.approved_by, d.approval_probability AS q,
        CASE d.verdict WHEN 'approve' THEN 1 ELSE 0 END AS approve,
        CASE WHEN d.control = 1 AND (d.approved_by >> CAST(d.arm AS INT)) & 1 = 0 THEN 1 ELSE 0 END AS control,
        coalesce(d.referred_by, 0) AS referred_by,
        CASE d.verdict WHEN 'refer' THEN 1 ELSE 0 END AS refer,
        coalesce(d.referral_probability, 0) AS r,
        coalesce(d.amount, CASE WHEN s.state LIKE '%"amount":"%' THEN 0 ELSE 1 END) AS amount,
        CASE o.outcome WHEN 'good' THEN 2 WHEN 'bad' THEN 3 WHEN 'not-taken-up' THEN 4 ELSE 1 END AS loan,
        strftime('%Y-%m', coalesce(redated.at, d.at) / 1000000, 'unixepoch') AS applied,
        strftime('%Y-%m', coalesce(o.at, 0) / 1000000, 'unixepoch') AS reported
    FROM decisions d JOIN rollout_states s ON s.seq = d.state JOIN rollouts ro ON ro.seq = s.rollout
    LEFT JOIN redates redated ON redated.seq = (SELECT max(seq + 0) FROM redates
        WHERE applicant = d.applicant AND event NOT IN (SELECT event FROM void_events))
    LEFT JOIN outcomes o ON o.seq = (SELECT max(seq + 0) FROM outcomes
        WHERE applicant = d.applicant AND source NOT LIKE 'bureau:%' AND event NOT IN (SELECT event FROM void_events))
    WHERE (d.repeat_applicant = 1 OR d.verdict = 'policy-decline') AND d.event NOT IN (SELECT event FROM void_events)
        AND 'approve' = (SELECT verdict FROM decisions
            WHERE applicant = d.applicant AND event NOT IN (SELECT event FROM void_events) ORDER BY seq + 0 DESC LIMIT 1)
), dated AS (
    SELECT standing.*,
        12 * CAST(substr(applied, 1, 4) AS INTEGER) + CAST(substr(applied, 6, 2) AS INTEGER) - 1 AS month,
        12 * CAST(substr(reported, 1, 4) AS INTEGER) + CAST(substr(reported, 6, 2) AS INTEGER) - 1 AS month_reported
    FROM standing WHERE loan <> 4
), aged AS (
    SELECT dated.*,
        CASE WHEN loan <> 3 OR month_reported < month THEN 0
             WHEN month_reported - month > window_months THEN window_months
             ELSE month_reported - month END AS bad_age
    FROM dated
)
SELECT rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, referred_by, refer, r, 3,
    count(*), sum(amount), sum(amount * amount)
FROM aged GROUP BY rollout, month, scored_by, approved_by, approve, control, q, loan, bad_age, referred_by, refer, r;
