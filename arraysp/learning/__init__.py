"""The linear estimator and the quadratic classifier."""
