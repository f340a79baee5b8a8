// title: Data quality
// question: How many electrodes and segments did each recording keep, and what was noted?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_ELECTRODE]->(:Electrode)
WITH s, r, count(*) AS electrodes
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
RETURN r.id AS recording, s.id AS subject, s.group_name AS group_name, r.condition AS condition,
       electrodes, r.montage AS montage, r.notes AS notes,
       min(n.segments) AS segments, max(n.threshold) AS threshold,
       r.session AS session, r.task AS task
ORDER BY subject, recording
