// title: Hyperedges
// question: Which hyperedges does a bundling have, and which edges are in each?
// param bundling: bundling | The bundling's name.
MATCH (:Bundling {id: $bundling})-[:HAS_HYPEREDGE]->(h:Hyperedge)<-[:BUNDLED_IN]-(e:RawEdge)
RETURN h.number AS hyperedge, h.size AS size, h.weight AS weight,
       collect(e.first + CASE WHEN right(e.first, 3) IN ['-lh', '-rh'] THEN ' to ' ELSE '-' END
               + e.second) AS edges
ORDER BY hyperedge
