-- The referrals that nobody has settled, oldest first.
-- :rollout?  only this rollout
SELECT id, date, rollout, score, p_bad, reasons
FROM v_applications
WHERE portfolio = :portfolio AND decision = 'refer' AND :rollout IN ('', rollout)
    -- This changes nothing but the time, since an index holds just the referrals.
    AND applicant_key IN (
        SELECT applicant FROM decisions referral
        WHERE portfolio = (SELECT number FROM portfolios WHERE name = :portfolio) AND verdict = 'refer'
            AND (SELECT count(*) FROM decisions
                WHERE applicant = referral.applicant AND event NOT IN (SELECT event FROM void_events)) = 1)
ORDER BY date, applicant_key
