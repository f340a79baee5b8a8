"""The Neo4j store: the lab's server."""
