// title: FUs per subject
// question: How many major FUs does each subject have, how large and how coherent, per condition and band?
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     n.band AS band,
     sum(CASE WHEN f.major THEN 1.0 ELSE 0.0 END) AS fus,
     avg(CASE WHEN f.major THEN 1.0 * f.size END) AS size,
     avg(CASE WHEN f.major THEN f.coherence END) AS coherence
RETURN subject, group_name, condition, band, count(*) AS recordings, avg(fus) AS fu_count,
       avg(size) AS mean_fu_size, avg(coherence) AS within_fu_coherence,
       session, task, count(size) AS recordings_with_fus
ORDER BY subject, condition, session, task, band
