"""The named queries, a `.cypher` file each, and what their rows do not show."""
