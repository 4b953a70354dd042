"""Risk sets, and the hazard ratio and log-rank test that come from them."""
