// title: Bundlings
// question: Which raw graphs were bundled, and into how many hyperedges?
MATCH (b:Bundling)-[:HAS_RAW_EDGE]->(:RawEdge)
WITH b, count(*) AS raw_edges
OPTIONAL MATCH (b)-[:HAS_HYPEREDGE]->(h:Hyperedge)
RETURN b.id AS bundling, b.description AS description, b.method AS method, raw_edges,
       b.clusters AS clusters, count(h.id) AS hyperedges
ORDER BY bundling
