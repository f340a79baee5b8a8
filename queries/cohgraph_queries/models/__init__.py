"""Linear models of any design: from a formula to tested effects."""
