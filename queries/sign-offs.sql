-- Who proposed and who approved each change, and which changes took one person.
SELECT event, at, kind, subject, result, proposed_by, approved_by, rejected_by, summary, reason
FROM v_changes WHERE portfolio = :portfolio
ORDER BY event
