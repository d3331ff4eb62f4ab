package main

import (
	"fmt"
	"slices"
	"strings"
)

// otherPortfolios returns the registry's portfolios, if a write would make a new one beside them.
func (c *call) otherPortfolios(writes bool) []string {
	if !writes || c.portfolio == nil {
		return nil
	}
	names, err := c.registry.Portfolios(c.ctx)
	if err != nil || slices.Contains(names, c.portfolio.Name()) {
		return nil // the command itself reports a registry that cannot be read
	}
	return names
}

// warnOfNewPortfolio points out a portfolio that the command made, since its name may be mistyped.
func (c *call) warnOfNewPortfolio(others []string) {
	if len(others) == 0 {
		return
	}
	if names, err := c.registry.Portfolios(c.ctx); err == nil && slices.Contains(names, c.portfolio.Name()) {
		c.warn(fmt.Sprintf("this made the new portfolio %s beside %s; if you meant one of those, run it again with that --portfolio",
			c.portfolio.Name(), strings.Join(others, ", ")))
	}
}
