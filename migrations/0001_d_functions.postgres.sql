-- The two SQLite functions that the views use, as far as they use them, so that
-- one text of each view and named query serves both engines.

CREATE FUNCTION strftime(pattern text, seconds bigint, unixepoch text) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT to_char(to_timestamp(seconds) AT TIME ZONE 'UTC', CASE pattern
        WHEN '%Y-%m' THEN 'YYYY-MM'
        WHEN '%Y-%m-%d' THEN 'YYYY-MM-DD'
        WHEN '%Y-%m-%d %H:%M:%S' THEN 'YYYY-MM-DD HH24:MI:SS' END)
$$;

CREATE FUNCTION json_each(document text) RETURNS TABLE (key text, value text)
LANGUAGE sql IMMUTABLE AS $$
    SELECT key, value
    FROM json_each_text(CASE WHEN document LIKE '{%' THEN document::json END)
    UNION ALL
    SELECT (position - 1)::text, element
    FROM json_array_elements_text(CASE WHEN document LIKE '[%' THEN document::json END)
        WITH ORDINALITY AS elements (element, position)
$$;
