// title: The FUs that hyperedges join
// question: Between which FUs of one map do the edges of each hyperedge run?
// param bundling: bundling | The bundling's name.
// param recording: recording | The recording's id.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (:Bundling {id: $bundling})-[:HAS_HYPEREDGE]->(h:Hyperedge)<-[:BUNDLED_IN]-(e:RawEdge)
MATCH (e)-[:JOINS]->(site:Site)
MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band, timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
MATCH (f)<-[:MEMBER_OF]-(electrode:Electrode)
WHERE electrode.label = site.label
WITH h.number AS hyperedge, e.ordinal AS edge,
     count(*) AS placed, min(f.number) AS first_fu, max(f.number) AS second_fu
WHERE placed = 2
RETURN hyperedge, first_fu, second_fu, count(*) AS edges
ORDER BY hyperedge, edges DESC, first_fu, second_fu
