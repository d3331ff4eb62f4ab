-- The portfolio's rules and each rollout's settings on a day, with who set them.
-- :as_of?  the day, as 2025-03-31; the default is the present
SELECT rollout, setting, value, at AS since, actor, event
FROM v_settings
WHERE portfolio = :portfolio AND value IS NOT NULL
    AND CASE WHEN :as_of = '' THEN until IS NULL
        ELSE substr(at, 1, 10) <= :as_of AND (until IS NULL OR substr(until, 1, 10) > :as_of) END
ORDER BY coalesce(rollout, ''), setting
