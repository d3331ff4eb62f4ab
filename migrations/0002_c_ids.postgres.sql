-- The id leads, or the planner might look up a list of ids by reading their whole portfolio.
CREATE UNIQUE INDEX applicants_by_id ON applicants (id, portfolio, coalesce(generation, 0));

DROP FUNCTION allow_only_erasure CASCADE;
