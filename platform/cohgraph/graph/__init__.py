"""The graph model, and how the science's results become batches of its nodes and relationships."""
