"""How values become words: lists, remedies, and tables in a notebook."""
