// title: Persistent and transient dynamic FUs
// question: Which dynamic FUs last through all timesteps (persistent), and which only one (transient)?
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
// param min_support: share = 0 | Keep only those whose FUs have at least this mean support.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', band: $band})
WITH s, r, max(n.timestep) AS timesteps
MATCH (r)-[:HAS_DYNAMIC_FU]->(d:DynamicFU {analysis: $analysis, band: $band})
MATCH (d)<-[:PART_OF]-(f:FU)<-[:HAS_FU]-(held:Network)
MATCH (r)-[:HAS_TRACE]->(spectrum:Trace {kind: 'spectrum'})
OPTIONAL MATCH (f)-[:HAS_SUPPORT]->(tested:Support)
// The lines of a spectrum are 1 / (seconds of a segment) apart.
WITH s, r, timesteps, d, min(held.start) AS born, max(held.stop) AS gone,
     sum(held.segments / spectrum.step) AS seconds, avg(tested.value) AS support
WHERE coalesce(support, 0.0) >= $min_support
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.id AS recording,
       d.number AS number, d.first_timestep AS first_timestep, d.lifespan AS lifespan,
       d.core_size AS core_size,
       CASE WHEN d.lifespan = timesteps THEN 'persistent'
            WHEN d.lifespan = 1 THEN 'transient' ELSE 'intermediate' END AS persistence,
       r.session AS session, r.task AS task,
       CASE WHEN r.kind = 'continuous' AND gone - born - seconds > 0.001
            THEN round(gone - born - seconds, 3) ELSE 0.0 END AS seconds_left_out,
       support
ORDER BY subject, recording, number
