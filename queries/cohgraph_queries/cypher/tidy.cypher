// title: Tidy table
// question: What are the measures of each subject, condition, band and timestep, with the subject's attributes, for R or JASP?
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
OPTIONAL MATCH (r)-[:HAS_POWER]->(p:Power) WHERE p.band = n.band
OPTIONAL MATCH (r)-[:HAS_NETWORK]->(w:Network {measure: 'wpli'}) WHERE w.band = n.band AND w.timestep = n.timestep
// Power and the alpha peak are those of the whole recording.
WITH s, r, n, w.mean AS lagged, CASE WHEN n.timestep = 0 THEN p.power END AS band_power,
     CASE WHEN n.timestep = 0 THEN p.unit END AS unit,
     CASE WHEN n.timestep = 0 THEN r.alpha_peak END AS peak
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     n.band AS band, n.timestep AS timestep, n.segments AS used, n.mean AS overall,
     band_power, unit, peak, lagged,
     sum(CASE WHEN f.major THEN 1.0 ELSE 0.0 END) AS fus,
     avg(CASE WHEN f.major THEN 1.0 * f.size END) AS size,
     avg(CASE WHEN f.major THEN f.coherence END) AS coherence
WITH subject, group_name, condition, session, task, band, timestep, count(*) AS recordings,
     avg(1.0 * used) AS segments, avg(overall) AS mean_coherence, avg(fus) AS fu_count,
     avg(size) AS mean_fu_size, avg(coherence) AS within_fu_coherence,
     count(size) AS recordings_with_fus, avg(band_power) AS power, min(unit) AS power_unit,
     avg(peak) AS alpha_peak, avg(lagged) AS mean_wpli
MATCH (owner:Subject {id: subject})
OPTIONAL MATCH (owner)-[:HAS_ATTRIBUTE]->(a:Attribute)
RETURN subject, group_name, condition, band, timestep, recordings, segments, mean_coherence,
       fu_count, mean_fu_size, within_fu_coherence, session, task, recordings_with_fus,
       power, power_unit, alpha_peak, mean_wpli,
       a.name AS attribute, a.text AS attribute_text, a.number AS attribute_number
ORDER BY subject, condition, session, task, band, timestep, attribute
