package registry

// NeedsSecondPerson lets a test try the rule on states that no control could make.
var NeedsSecondPerson = needsSecondPerson
