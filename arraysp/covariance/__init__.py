"""The sample covariance, its thin eigendecomposition, and estimates built on it."""
