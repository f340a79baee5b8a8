// title: Persistent and transient dynamic FUs
// question: Which dynamic FUs last through all timesteps (persistent), and which only one (transient)?
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', band: $band})
WITH s, r, max(n.timestep) AS timesteps
MATCH (r)-[:HAS_DYNAMIC_FU]->(d:DynamicFU {analysis: $analysis, band: $band})
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.id AS recording,
       d.number AS number, d.first_timestep AS first_timestep, d.lifespan AS lifespan,
       d.core_size AS core_size,
       CASE WHEN d.lifespan = timesteps THEN 'persistent'
            WHEN d.lifespan = 1 THEN 'transient' ELSE 'intermediate' END AS persistence
ORDER BY subject, recording, number
