"""The embedded store: a folder of batches, with graph files derived from them."""
