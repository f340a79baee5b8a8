"""Cohorts: who is in one, on which electrodes, and what is measured of each subject."""
