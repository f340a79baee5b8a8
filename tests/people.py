"""Ids that no other bytes of a study spell."""

PEOPLE = [f"Quarn{letter}sby" for letter in "abcdefghijkl"]
