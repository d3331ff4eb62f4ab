CREATE UNIQUE INDEX applicants_by_id ON applicants (portfolio, id, coalesce(generation, 0));
