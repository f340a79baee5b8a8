"""From a recording's spectra to its networks: the step that needs no file.

An ingest, a recomputation, a matched comparison and a check of robustness all take it.
"""
