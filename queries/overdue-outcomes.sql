-- Financed loans whose performance window has ended with no outcome reported.
-- :as_of?    the date, as YYYY-MM-DD (default today)
-- :rollout?  only this rollout
WITH day AS (SELECT coalesce(nullif(:as_of, ''), :today) AS date)
SELECT a.id, a.date, a.rollout, a.model, a.window_months
FROM v_applications a CROSS JOIN day
WHERE a.portfolio = :portfolio AND a.financed = 1 AND a.outcome IS NULL AND :rollout IN ('', a.rollout)
    -- A lender who reports only defaults owes no report, except of a loan that a servicer's files left in doubt.
    AND (a.rollout IN (SELECT rollout FROM v_rollouts WHERE portfolio = :portfolio AND unreported = 'overdue')
        OR (SELECT o.source FROM v_outcomes o WHERE o.applicant_key = a.applicant_key AND o.source NOT LIKE 'bureau:%'
            ORDER BY o.event DESC LIMIT 1) IN ('in-doubt', 'last-seen-late'))
    -- Whole months elapsed, then the day of the month.
    AND ((CAST(substr(day.date, 1, 4) AS INTEGER) - CAST(substr(a.date, 1, 4) AS INTEGER)) * 12
            + CAST(substr(day.date, 6, 2) AS INTEGER) - CAST(substr(a.date, 6, 2) AS INTEGER),
        substr(day.date, 9, 2)) >= (a.window_months, substr(a.date, 9, 2))
ORDER BY a.date, a.applicant_key
