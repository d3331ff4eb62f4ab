-- The events that were given a date a day or more before they were recorded.
-- :kind?  only this kind and those under it, such as rollout; the default leaves out decisions and outcomes
SELECT event, days_back, asked_at, at, recorded_at, actor, kind, subject, summary, reason
FROM v_backdated
WHERE portfolio = :portfolio
    AND CASE WHEN :kind = '' THEN kind NOT IN ('decide', 'outcomes', 'rollout.review', 'rollout.weights')
        ELSE substr(kind || '.', 1, length(:kind) + 1) = :kind || '.' END
ORDER BY event
