package store

import "context"

// noteBeforeUpgrade keeps two lists for extendGrants until the transaction ends: the
// tables and views, and the roles that may update the running sums.
const noteBeforeUpgrade = `SELECT set_config('scorebook.old_tables', ARRAY(
		SELECT oid FROM pg_class WHERE relnamespace = quote_ident(current_schema())::regnamespace)::text, true),
	set_config('scorebook.updaters', ARRAY(SELECT grantee FROM pg_class, aclexplode(relacl)
		WHERE oid = to_regclass(quote_ident(current_schema()) || '.tally_cells') AND privilege_type = 'UPDATE')::text, true)`

// extendGrants runs after an upgrade, so that roles need no new grants. A role that may read
// or add to events may do so to each new table or view. A role that could update the running
// sums may change each new table that lies outside the chain, and so has no guard.
const extendGrants = `DO $$ DECLARE statement text; BEGIN
	FOR statement IN
		SELECT format('GRANT %s ON %I TO %s', privilege, made.relname, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'))
		FROM pg_class made, LATERAL (
			SELECT privilege_type, grantee FROM pg_class events, aclexplode(events.relacl)
			WHERE events.oid = 'events'::regclass AND (privilege_type = 'SELECT' OR privilege_type = 'INSERT' AND made.relkind = 'r')
			UNION SELECT 'UPDATE, DELETE', unnest(current_setting('scorebook.updaters')::oid[])
			WHERE made.relkind = 'r' AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = made.oid AND NOT tgisinternal)
		) AS rights (privilege, grantee)
		WHERE made.relnamespace = quote_ident(current_schema())::regnamespace AND made.relkind IN ('r', 'v')
			AND made.oid <> ALL (current_setting('scorebook.old_tables')::oid[]) AND grantee <> made.relowner
	LOOP EXECUTE statement; END LOOP;
END $$`

func (e *postgresEngine) finishMigration(ctx context.Context, s *session) error {
	return s.script(ctx, extendGrants)
}
