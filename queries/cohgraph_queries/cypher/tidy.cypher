// title: Tidy table
// question: What are the measures of each subject, condition, band and timestep, with the subject's attributes, for R or JASP?
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NETWORK]->(n:Network)
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     n.band AS band, n.timestep AS timestep, n.segments AS used, n.mean AS overall,
     sum(CASE WHEN f.major THEN 1.0 ELSE 0.0 END) AS fus,
     avg(CASE WHEN f.major THEN 1.0 * f.size END) AS size,
     avg(CASE WHEN f.major THEN f.coherence END) AS coherence
WITH subject, group_name, condition, session, task, band, timestep, count(*) AS recordings,
     avg(1.0 * used) AS segments, avg(overall) AS mean_coherence, avg(fus) AS fu_count,
     avg(size) AS mean_fu_size, avg(coherence) AS within_fu_coherence,
     count(size) AS recordings_with_fus
MATCH (owner:Subject {id: subject})
OPTIONAL MATCH (owner)-[:HAS_ATTRIBUTE]->(a:Attribute)
RETURN subject, group_name, condition, band, timestep, recordings, segments, mean_coherence,
       fu_count, mean_fu_size, within_fu_coherence, session, task, recordings_with_fus,
       a.name AS attribute, a.text AS attribute_text, a.number AS attribute_number
ORDER BY subject, condition, session, task, band, timestep, attribute
