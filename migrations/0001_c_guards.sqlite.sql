CREATE UNIQUE INDEX applicants_by_id ON applicants (portfolio, id);

CREATE TRIGGER applicants_no_update BEFORE UPDATE ON applicants
WHEN NOT (NEW.id IS NULL AND NEW.attributes IS NULL AND NEW.salt IS NULL
    AND (NEW.seq, NEW.portfolio, NEW.event, NEW.at, NEW.weight, NEW.seal)
      = (OLD.seq, OLD.portfolio, OLD.event, OLD.at, OLD.weight, OLD.seal)
    AND EXISTS (SELECT 1 FROM erasures WHERE applicant = OLD.seq))
BEGIN SELECT RAISE(ABORT, 'applicants is append-only'); END;
CREATE TRIGGER applicants_no_delete BEFORE DELETE ON applicants BEGIN SELECT RAISE(ABORT, 'applicants is append-only'); END;

CREATE TRIGGER portfolios_no_update BEFORE UPDATE ON portfolios BEGIN SELECT RAISE(ABORT, 'portfolios is append-only'); END;
CREATE TRIGGER portfolios_no_delete BEFORE DELETE ON portfolios BEGIN SELECT RAISE(ABORT, 'portfolios is append-only'); END;

CREATE TRIGGER events_no_update BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'events is append-only'); END;
CREATE TRIGGER events_no_delete BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'events is append-only'); END;

CREATE TRIGGER features_no_update BEFORE UPDATE ON features BEGIN SELECT RAISE(ABORT, 'features is append-only'); END;
CREATE TRIGGER features_no_delete BEFORE DELETE ON features BEGIN SELECT RAISE(ABORT, 'features is append-only'); END;

CREATE TRIGGER imports_no_update BEFORE UPDATE ON imports BEGIN SELECT RAISE(ABORT, 'imports is append-only'); END;
CREATE TRIGGER imports_no_delete BEFORE DELETE ON imports BEGIN SELECT RAISE(ABORT, 'imports is append-only'); END;

CREATE TRIGGER erasures_no_update BEFORE UPDATE ON erasures BEGIN SELECT RAISE(ABORT, 'erasures is append-only'); END;
CREATE TRIGGER erasures_no_delete BEFORE DELETE ON erasures BEGIN SELECT RAISE(ABORT, 'erasures is append-only'); END;

CREATE TRIGGER runs_no_update BEFORE UPDATE ON runs BEGIN SELECT RAISE(ABORT, 'runs is append-only'); END;
CREATE TRIGGER runs_no_delete BEFORE DELETE ON runs BEGIN SELECT RAISE(ABORT, 'runs is append-only'); END;

CREATE TRIGGER run_metrics_no_update BEFORE UPDATE ON run_metrics BEGIN SELECT RAISE(ABORT, 'run_metrics is append-only'); END;
CREATE TRIGGER run_metrics_no_delete BEFORE DELETE ON run_metrics BEGIN SELECT RAISE(ABORT, 'run_metrics is append-only'); END;

CREATE TRIGGER model_versions_no_update BEFORE UPDATE ON model_versions BEGIN SELECT RAISE(ABORT, 'model_versions is append-only'); END;
CREATE TRIGGER model_versions_no_delete BEFORE DELETE ON model_versions BEGIN SELECT RAISE(ABORT, 'model_versions is append-only'); END;

CREATE TRIGGER model_marks_no_update BEFORE UPDATE ON model_marks BEGIN SELECT RAISE(ABORT, 'model_marks is append-only'); END;
CREATE TRIGGER model_marks_no_delete BEFORE DELETE ON model_marks BEGIN SELECT RAISE(ABORT, 'model_marks is append-only'); END;

CREATE TRIGGER alias_moves_no_update BEFORE UPDATE ON alias_moves BEGIN SELECT RAISE(ABORT, 'alias_moves is append-only'); END;
CREATE TRIGGER alias_moves_no_delete BEFORE DELETE ON alias_moves BEGIN SELECT RAISE(ABORT, 'alias_moves is append-only'); END;

CREATE TRIGGER settings_no_update BEFORE UPDATE ON settings BEGIN SELECT RAISE(ABORT, 'settings is append-only'); END;
CREATE TRIGGER settings_no_delete BEFORE DELETE ON settings BEGIN SELECT RAISE(ABORT, 'settings is append-only'); END;

CREATE TRIGGER rollouts_no_update BEFORE UPDATE ON rollouts BEGIN SELECT RAISE(ABORT, 'rollouts is append-only'); END;
CREATE TRIGGER rollouts_no_delete BEFORE DELETE ON rollouts BEGIN SELECT RAISE(ABORT, 'rollouts is append-only'); END;

CREATE TRIGGER rollout_states_no_update BEFORE UPDATE ON rollout_states BEGIN SELECT RAISE(ABORT, 'rollout_states is append-only'); END;
CREATE TRIGGER rollout_states_no_delete BEFORE DELETE ON rollout_states BEGIN SELECT RAISE(ABORT, 'rollout_states is append-only'); END;

CREATE TRIGGER weights_no_update BEFORE UPDATE ON weights BEGIN SELECT RAISE(ABORT, 'weights is append-only'); END;
CREATE TRIGGER weights_no_delete BEFORE DELETE ON weights BEGIN SELECT RAISE(ABORT, 'weights is append-only'); END;

CREATE TRIGGER decisions_no_update BEFORE UPDATE ON decisions BEGIN SELECT RAISE(ABORT, 'decisions is append-only'); END;
CREATE TRIGGER decisions_no_delete BEFORE DELETE ON decisions BEGIN SELECT RAISE(ABORT, 'decisions is append-only'); END;

CREATE TRIGGER outcomes_no_update BEFORE UPDATE ON outcomes BEGIN SELECT RAISE(ABORT, 'outcomes is append-only'); END;
CREATE TRIGGER outcomes_no_delete BEFORE DELETE ON outcomes BEGIN SELECT RAISE(ABORT, 'outcomes is append-only'); END;

CREATE TRIGGER tokens_no_update BEFORE UPDATE ON tokens BEGIN SELECT RAISE(ABORT, 'tokens is append-only'); END;
CREATE TRIGGER tokens_no_delete BEFORE DELETE ON tokens BEGIN SELECT RAISE(ABORT, 'tokens is append-only'); END;
