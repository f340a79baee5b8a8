"""The embedded store: a folder of batches, with a graph file derived from them."""
