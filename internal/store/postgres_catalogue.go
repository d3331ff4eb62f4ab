package store

// These queries read PostgreSQL's catalogue for a [rewrite].

// describeTable says whether the role owns a table, and whether a copy can take its
// place with nothing lost. It cannot if someone has added what the swap does not carry
// over: a publication, a policy, grants on columns, a materialized view, or a view or
// foreign key of another owner.
const describeTable = `SELECT pg_has_role(t.relowner, 'USAGE') AS owned,
	t.relkind = 'r' AND t.relreplident = 'd' AND NOT t.relrowsecurity AND NOT t.relispartition
	AND has_schema_privilege(t.relowner, t.relnamespace, 'CREATE')
	AND NOT EXISTS (SELECT FROM pg_inherits WHERE t.oid IN (inhrelid, inhparent))
	AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = t.oid AND attacl IS NOT NULL)
	AND NOT EXISTS (SELECT FROM pg_publication_tables WHERE schemaname = current_schema() AND tablename = t.relname)
	AND NOT EXISTS (SELECT FROM pg_depend d
		LEFT JOIN pg_rewrite w ON d.classid = 'pg_rewrite'::regclass AND w.oid = d.objid
		LEFT JOIN pg_constraint k ON d.classid = 'pg_constraint'::regclass AND k.oid = d.objid
		LEFT JOIN pg_class c ON c.oid = coalesce(w.ev_class, k.conrelid)
		WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = t.oid AND (
			d.classid::regclass::text NOT IN ('pg_class', 'pg_type', 'pg_trigger', 'pg_attrdef', 'pg_constraint', 'pg_rewrite')
			OR w.oid IS NOT NULL AND c.relkind <> 'v' OR NOT pg_has_role(c.relowner, 'USAGE'))) AS replaceable
	FROM pg_class t WHERE t.oid = to_regclass(?)`

// The rest yield statements; see [rewrite.generate].

const createCopy = `SELECT format('CREATE TABLE %1$I (LIKE %2$I INCLUDING ALL)%3$s%4$s; ALTER TABLE %1$I OWNER TO %5$s',
	copy, relname, ' WITH (' || array_to_string(reloptions, ', ') || ')',
	(SELECT ' TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = reltablespace), relowner::regrole)
	FROM old, names`

// copyPrivileges first takes back what default privileges gave the copy.
const copyPrivileges = `SELECT statement FROM (
	SELECT 1 AS step, format('REVOKE ALL ON %I FROM %s', relname, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC')) AS statement
	FROM new, aclexplode(relacl) WHERE grantee <> relowner
	UNION SELECT 2, format('GRANT %s ON %I TO %s%s', privilege_type, copy, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'),
		CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
	FROM old, names, aclexplode(relacl) WHERE grantee <> relowner) AS statements ORDER BY step`

// foreignKeys lists those that lead to or from the old table.
const foreignKeys = `(SELECT k.conrelid, k.confrelid, k.conname, k.convalidated, pg_get_constraintdef(k.oid) AS definition
	FROM pg_constraint k, old WHERE k.contype = 'f' AND old.oid IN (k.conrelid, k.confrelid)) AS keys`

// lockTables takes applicants first, as a decision does.
const lockTables = `SELECT 'LOCK ' || string_agg(id::regclass::text, ', ' ORDER BY id <> to_regclass('applicants'), id) FROM (
	SELECT oid AS id FROM old UNION SELECT oid FROM new UNION SELECT unnest(ARRAY[conrelid, confrelid]) FROM ` + foreignKeys + `) AS tables`

// indexes numbers each of the two tables' indexes so that an index and its copy match.
const indexes = `(SELECT indrelid, c.relname AS name, row_number() OVER (PARTITION BY indrelid
		ORDER BY indisprimary, indisunique, substring(pg_get_indexdef(indexrelid) FROM ' USING .*')) AS position
	FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid IN ((SELECT oid FROM old), (SELECT oid FROM new)))`

// swapTables renames the copy to the table's name. Views, triggers and foreign keys are then
// declared again in the same words, which binds them to it. The keys are checked afterwards,
// by validateForeignKeys, which holds up no writer.
const swapTables = `SELECT statement FROM (
	SELECT 1 AS step, format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS statement FROM ` + foreignKeys + `
	UNION SELECT 2, format('ALTER TABLE %1$I RENAME TO %2$I; ALTER TABLE %3$I RENAME TO %1$I', relname, relname || '_old', copy) FROM old, names
	UNION SELECT 3, format('CREATE OR REPLACE VIEW %s%s AS %s', v.oid::regclass, ' WITH (' || array_to_string(v.reloptions, ', ') || ')',
		pg_get_viewdef(v.oid))
	FROM pg_class v WHERE v.oid IN (SELECT w.ev_class FROM old, pg_depend d JOIN pg_rewrite w ON w.oid = d.objid
		WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass AND d.refobjid = old.oid)
	UNION SELECT 4, format('DROP TABLE %I', relname || '_old') FROM old
	UNION SELECT 5, format('ALTER INDEX %I RENAME TO %I', copied.name, original.name)
	FROM old, new, ` + indexes + ` AS original JOIN ` + indexes + ` AS copied USING (position)
	WHERE original.indrelid = old.oid AND copied.indrelid = new.oid
	UNION SELECT 6, pg_get_triggerdef(t.oid) FROM pg_trigger t, old WHERE t.tgrelid = old.oid AND NOT t.tgisinternal
	UNION SELECT 7, format('ALTER TABLE %s ADD CONSTRAINT %I %s%s', conrelid::regclass, conname, definition,
		CASE WHEN convalidated THEN ' NOT VALID' END) FROM ` + foreignKeys + `
	) AS statements ORDER BY step`

const validateForeignKeys = `SELECT format('ALTER TABLE %s VALIDATE CONSTRAINT %I', conrelid::regclass, conname)
	FROM ` + foreignKeys + ` WHERE NOT convalidated`
