"""Atlases: one set of units for a whole cohort."""
