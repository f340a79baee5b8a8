// title: Data quality
// question: How many electrodes and segments did each recording keep, what was noted, and how bad is the worst of it?
// Not Cypher alone: cohgraph then adds the column outlying, and raises the level by it.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_ELECTRODE]->(:Electrode)
WITH s, r, count(*) AS sites
OPTIONAL MATCH (r)-[:HAS_SENSOR]->(e:Sensor)
WITH s, r, sites, count(e) AS sensors
WITH s, r, CASE WHEN sensors > 0 THEN sensors ELSE sites END AS electrodes
OPTIONAL MATCH (r)-[:HAS_NOTE]->(note:Note)
WITH s, r, electrodes,
     max(CASE WHEN note.level = 'serious' THEN 2 WHEN note.level = 'warning' THEN 1
              WHEN note.level = 'information' THEN 0 ELSE -1 END) AS worst
MATCH (r)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
RETURN r.id AS recording, s.id AS subject, s.group_name AS group_name, r.condition AS condition,
       electrodes, r.montage AS montage, r.notes AS notes,
       min(n.segments) AS segments, max(n.threshold) AS threshold,
       r.session AS session, r.task AS task,
       CASE WHEN worst = 2 THEN 'serious' WHEN worst = 1 THEN 'warning'
            WHEN worst = 0 THEN 'information' END AS level
ORDER BY subject, recording
