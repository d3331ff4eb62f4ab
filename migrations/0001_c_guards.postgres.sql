-- The id leads, or the planner might look up a list of ids by reading their whole portfolio.
CREATE UNIQUE INDEX applicants_by_id ON applicants (id, portfolio);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;

CREATE FUNCTION allow_only_erasure() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.id IS NULL AND NEW.attributes IS NULL AND NEW.salt IS NULL
        AND (NEW.seq, NEW.portfolio, NEW.event, NEW.at, NEW.weight, NEW.seal)
          = (OLD.seq, OLD.portfolio, OLD.event, OLD.at, OLD.weight, OLD.seal)
        AND EXISTS (SELECT 1 FROM erasures WHERE applicant = OLD.seq) THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'applicants is append-only';
END $$;

CREATE TRIGGER applicants_no_update BEFORE UPDATE ON applicants
    FOR EACH ROW EXECUTE FUNCTION allow_only_erasure();
CREATE TRIGGER applicants_no_delete BEFORE DELETE OR TRUNCATE ON applicants
    EXECUTE FUNCTION refuse_change();

DO $$
DECLARE ledger text;
BEGIN
    FOREACH ledger IN ARRAY ARRAY['portfolios', 'events', 'features', 'imports', 'erasures', 'runs', 'run_metrics',
        'model_versions', 'model_marks', 'alias_moves', 'settings', 'rollouts', 'rollout_states', 'weights',
        'decisions', 'outcomes', 'tokens']
    LOOP
        EXECUTE format('CREATE TRIGGER %I BEFORE UPDATE OR DELETE OR TRUNCATE ON %I EXECUTE FUNCTION refuse_change()',
            ledger || '_no_change', ledger);
    END LOOP;
END $$;
