-- These indexes hold only the rare rows, so that finding them does not take a pass over all decisions.
CREATE INDEX decisions_after_the_first ON decisions (portfolio, seq) WHERE source <> 'import' AND source <> 'rollout';
CREATE INDEX decisions_to_refer ON decisions (portfolio, seq) WHERE verdict = 'refer';
