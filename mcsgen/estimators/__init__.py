"""What users call: the estimator, `fit_many`, and their saved form."""
