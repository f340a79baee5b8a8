// title: Prevalence of an atlas's units
// question: What share of the subjects has an FU that matches each unit, per group, condition and timestep?
// param atlas: atlas | The atlas's name.
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', band: $band})
MATCH (b:CohgraphBatch {kind: 'matches'})
WHERE b.id = 'matches#' + $atlas + '#' + $analysis + '#' + r.id
OPTIONAL MATCH (n)-[:HAS_FU]->(:FU {analysis: $analysis})-[:MATCHES]->(:UnitMatch)<-[:HAS_MATCH]-(matched:Unit)
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.session AS session,
     r.task AS task, n.timestep AS timestep, coalesce(matched.id, '') AS found, r
// Only those count that have an electrode of the unit.
MATCH (r)-[:HAS_ELECTRODE]->(e:Electrode), (:Atlas {id: $atlas})-[:HAS_UNIT]->(u:Unit)<-[:IN_UNIT]-(own:Place)
WHERE own.label = e.label
WITH u.name AS unit, subject, group_name, condition, session, task, timestep,
     max(CASE WHEN found = u.id THEN 1.0 ELSE 0.0 END) AS has_it
RETURN unit, group_name, condition, session, task, timestep, avg(has_it) AS prevalence,
       count(*) AS subjects, $band AS band
ORDER BY unit, group_name, condition, session, task, timestep
