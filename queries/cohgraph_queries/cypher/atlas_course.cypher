// title: The course of an atlas's values
// question: How does the mean within each unit and between each two run over the timesteps, per group and condition?
// param atlas: atlas | The atlas's name.
// param band: band = alpha | The frequency band.
// param measure: measure = coherence | The stored measure; on the cortex, wpli by default.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: $measure, band: $band})
MATCH (n)-[:HAS_VALUE]->(v:UnitValue {atlas: $atlas})
WHERE n.timestep > 0
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.session AS session,
     r.task AS task, n.timestep AS timestep, v.first AS first, v.second AS second, avg(v.value) AS own
RETURN first, second, group_name, condition, session, task, timestep, avg(own) AS value,
       count(own) AS subjects
ORDER BY first, second, group_name, condition, session, task, timestep
