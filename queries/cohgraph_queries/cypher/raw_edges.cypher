// title: Raw edges
// question: Which hyperedge is each raw edge in, if it was not dropped?
// param bundling: bundling | The bundling's name.
MATCH (:Bundling {id: $bundling})-[:HAS_RAW_EDGE]->(e:RawEdge)
OPTIONAL MATCH (e)-[:BUNDLED_IN]->(h:Hyperedge)
RETURN e.ordinal AS edge, e.first AS first, e.second AS second, e.weight AS weight,
       h.number AS hyperedge
ORDER BY edge
