// title: Births, deaths, splits and merges
// question: What happens to the major FUs on the way into each timestep, per subject and condition?
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NETWORK]->(n:Network {band: $band})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
WHERE f.timestep > 0
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     f.id AS fu, f.timestep AS step, f.major AS major,
     COUNT { MATCH (f)<-[:NEXT]-(:FU) } AS continued, COUNT { MATCH (f)-[:NEXT]->(:FU) } AS continues,
     COUNT { MATCH (f)<-[:FLOWS_TO]-(:FU) } AS inflows, COUNT { MATCH (f)-[:FLOWS_TO]->(:FU) } AS outflows
// Each FU counts toward its own timestep (births, merges) and the next (deaths, splits).
UNWIND [0, 1] AS ahead
WITH subject, group_name, condition, session, task, recording, step + ahead AS timestep,
     min(ahead) AS nearest, max(ahead) AS farthest,
     sum(CASE WHEN ahead = 0 AND major AND continued = 0 THEN 1.0 ELSE 0.0 END) AS born,
     sum(CASE WHEN ahead = 1 AND major AND continues = 0 THEN 1.0 ELSE 0.0 END) AS died,
     sum(CASE WHEN ahead = 1 AND outflows > 1 THEN 1.0 ELSE 0.0 END) AS split,
     sum(CASE WHEN ahead = 0 AND inflows > 1 THEN 1.0 ELSE 0.0 END) AS merged
WHERE nearest < farthest
RETURN subject, group_name, condition, timestep,
       avg(born) AS births, avg(died) AS deaths, avg(split) AS splits, avg(merged) AS merges,
       session, task
ORDER BY subject, condition, session, task, timestep
