// title: FUs per group
// question: What are the FU count, size and coherence of each group, condition and band, as means over subjects?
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
WITH subject, group_name, condition, session, task, band,
     avg(fus) AS own_fus, avg(size) AS own_size, avg(coherence) AS own_coherence
RETURN group_name, condition, band, count(*) AS subjects, avg(own_fus) AS fu_count,
       avg(own_size) AS mean_fu_size, avg(own_coherence) AS within_fu_coherence,
       session, task, count(own_size) AS subjects_with_fus,
       count(own_coherence) AS subjects_with_fu_coherence
ORDER BY group_name, condition, session, task, band
