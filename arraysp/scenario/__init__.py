"""The scenario schema, the runner and Monte Carlo studies."""
