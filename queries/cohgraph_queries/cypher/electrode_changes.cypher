// title: Restless electrodes
// question: At what share of the steps in time does each electrode join, leave or change a dynamic FU?
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_ELECTRODE]->(e:Electrode)
MATCH (e)-[:MEMBER_OF]->(f:FU {analysis: $analysis, band: $band})
WHERE f.timestep > 0
OPTIONAL MATCH (f)-[:PART_OF]->(d:DynamicFU)
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     e.label AS electrode, f.timestep AS step, coalesce(d.number, 0) AS number
// Each timestep meets the next one.
UNWIND [0, 1] AS ahead
WITH subject, group_name, condition, session, task, recording, electrode, step + ahead AS timestep,
     count(*) AS sides, min(number) AS one, max(number) AS other
WHERE sides = 2
WITH subject, group_name, condition, session, task, recording, electrode,
     avg(CASE WHEN one = other THEN 0.0 ELSE 1.0 END) AS of_recording
WITH subject, group_name, condition, session, task, electrode, avg(of_recording) AS of_subject
RETURN group_name, condition, electrode, count(*) AS subjects, avg(of_subject) AS change_rate,
       session, task
ORDER BY group_name, condition, session, task, electrode
