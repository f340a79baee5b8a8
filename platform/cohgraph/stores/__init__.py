"""The two stores: a folder with an embedded engine, and a Neo4j server."""
