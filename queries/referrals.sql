-- The referrals that nobody has settled, oldest first.
-- :rollout?  only this rollout
SELECT id, date, rollout, score, p_bad, reasons
FROM v_applications
WHERE portfolio = :portfolio AND decision = 'refer' AND :rollout IN ('', rollout)
ORDER BY date, applicant_key
