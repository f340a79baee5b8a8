"""Hyperedge bundling in a study: a raw graph and a mixing matrix in, hyperedges stored."""
