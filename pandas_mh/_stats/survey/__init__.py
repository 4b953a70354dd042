"""Design-based limits and tests, for weights, clusters and sampling strata."""
