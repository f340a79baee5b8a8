// title: The regions that hyperedges join
// question: Between which scalp regions do the edges of each hyperedge run?
// param bundling: bundling | The bundling's name.
MATCH (:Bundling {id: $bundling})-[:HAS_HYPEREDGE]->(h:Hyperedge)<-[:BUNDLED_IN]-(e:RawEdge)
MATCH (e)-[:JOINS]->(site:Site)
WHERE site.region IS NOT NULL
WITH h.number AS hyperedge, e.ordinal AS edge,
     min(site.region) AS first_region, max(site.region) AS second_region
RETURN hyperedge, first_region, second_region, count(*) AS edges
ORDER BY hyperedge, edges DESC, first_region, second_region
