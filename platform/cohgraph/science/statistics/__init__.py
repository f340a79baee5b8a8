"""Permutation tests on cohorts."""
