// title: Region to region
// question: What is the mean coherence within and between the scalp regions, per subject and condition?
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// needs: all pairs
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_ELECTRODE]->(a:Electrode)
MATCH (a)-[c:COHERENT]->(b:Electrode)
WHERE c.band = $band AND c.timestep = $timestep
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     CASE WHEN a.region < b.region THEN a.region ELSE b.region END AS first_region,
     CASE WHEN a.region < b.region THEN b.region ELSE a.region END AS second_region,
     avg(c.coherence) AS own
RETURN subject, group_name, condition, first_region, second_region, avg(own) AS coherence,
       session, task
ORDER BY subject, condition, session, task, first_region, second_region
