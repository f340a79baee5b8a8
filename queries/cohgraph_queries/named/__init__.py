"""The named queries that summarize a cohort. They take their values from a matched selection."""
