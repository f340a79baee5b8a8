// title: Values in an atlas
// question: What is the mean within each unit and between each two, per subject, condition and timestep?
// param atlas: atlas | The atlas's name.
// param band: band = alpha | The frequency band.
// param measure: measure = coherence | The stored measure; on the cortex, wpli by default.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: $measure, band: $band})
MATCH (n)-[:HAS_VALUE]->(v:UnitValue {atlas: $atlas})
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.session AS session,
       r.task AS task, n.band AS band, n.timestep AS timestep, v.first AS first, v.second AS second,
       avg(v.value) AS value, count(v.value) AS recordings
ORDER BY subject, condition, session, task, timestep, first, second
