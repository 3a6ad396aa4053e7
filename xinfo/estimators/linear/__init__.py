"""Private: the linear algebra behind the Gaussian and copula estimators."""
