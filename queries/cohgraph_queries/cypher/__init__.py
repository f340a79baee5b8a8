"""The named queries that are Cypher, a `.cypher` file each."""
