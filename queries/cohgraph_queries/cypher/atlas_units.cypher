// title: The units of an atlas
// question: Which electrodes are in each unit, and what share of the subjects has an FU that matches it?
// param atlas: atlas | The atlas's name. Prevalence is taken in its own band, over whole recordings.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
MATCH (a:Atlas {id: $atlas}), (b:CohgraphBatch {kind: 'matches'})
WHERE n.band = a.band AND b.id = 'matches#' + $atlas + '#' + $analysis + '#' + r.id
OPTIONAL MATCH (n)-[:HAS_FU]->(:FU {analysis: $analysis})-[:MATCHES]->(:UnitMatch)<-[:HAS_MATCH]-(matched:Unit)
WITH s.id AS subject, r, coalesce(matched.id, '') AS found
// Only those count that have an electrode of the unit.
MATCH (r)-[:HAS_ELECTRODE]->(e:Electrode), (:Atlas {id: $atlas})-[:HAS_UNIT]->(u:Unit)<-[:IN_UNIT]-(own:Place)
WHERE own.label = e.label
WITH u, subject, max(CASE WHEN found = u.id THEN 1.0 ELSE 0.0 END) AS has_it
WITH u, avg(has_it) AS prevalence, count(*) AS subjects
MATCH (p:Place)-[:IN_UNIT]->(u)
RETURN u.name AS unit, p.label AS electrode, prevalence, subjects
ORDER BY u.number, p.ordinal
