"""Neo4j's Cypher, written again so that the embedded engine gives Neo4j's answer."""
