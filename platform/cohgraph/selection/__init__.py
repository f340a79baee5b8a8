"""The one way to the networks of several recordings: choose them, match them, and read them.

A `Selection` says which recordings. Its `Cohort` makes them alike, and gives labelled data sets.
"""
