"""Which columns name items, and which are targets and covariates."""
