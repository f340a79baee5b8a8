// title: The units of an atlas
// question: Which electrodes are in each unit, and what share of the subjects has an FU that matches it?
// param atlas: atlas | The atlas's name. Prevalence is taken in its own band, over whole recordings.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
MATCH (a:Atlas {id: $atlas}), (b:CohgraphBatch {kind: 'matches'})
WHERE n.band = a.band AND b.id = 'matches#' + $atlas + '#' + $analysis + '#' + r.id
WITH a, count(DISTINCT s.id) AS subjects
MATCH (a)-[:HAS_UNIT]->(u:Unit)
OPTIONAL MATCH (u)-[:HAS_MATCH]->(:UnitMatch)<-[:MATCHES]-(f:FU {analysis: $analysis, timestep: 0})
               <-[:HAS_FU]-(:Network)<-[:HAS_NETWORK]-(:Recording)<-[:HAS_RECORDING]-(owner:Subject)
WITH u, subjects, count(DISTINCT CASE WHEN f.band = a.band THEN owner.id END) AS matching
MATCH (p:Place)-[:IN_UNIT]->(u)
RETURN u.name AS unit, p.label AS electrode, 1.0 * matching / subjects AS prevalence, subjects
ORDER BY u.number, p.ordinal
