"""This release's version, which every stored batch records."""

RELEASE = "0.4.0"
