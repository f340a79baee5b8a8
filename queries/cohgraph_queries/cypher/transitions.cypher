// title: Births, deaths, splits and merges
// question: What happens to the major FUs on the way into each timestep, per subject and condition?
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
// param max_p: share = 1 | Keep only the transitions with at most this corrected p.
// param min_support: share = 0 | Count only the FUs with at least this support.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {band: $band})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
WHERE f.timestep > 0
OPTIONAL MATCH (n)-[:HAS_CHANGE]->(c:Change)
OPTIONAL MATCH (f)-[:HAS_SUPPORT]->(tested:Support)
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     f.id AS fu, f.timestep AS step, c.p AS own_p, c.p_corrected AS own_corrected,
     coalesce(tested.value, -1.0) AS support,
     f.major AND coalesce(tested.value, 0.0) >= $min_support AS major,
     COUNT { MATCH (f)<-[:NEXT]-(:FU) } AS continued, COUNT { MATCH (f)-[:NEXT]->(:FU) } AS continues,
     COUNT { MATCH (f)<-[:FLOWS_TO]-(:FU) } AS inflows, COUNT { MATCH (f)-[:FLOWS_TO]->(:FU) } AS outflows
// Each FU counts toward its own timestep (births, merges) and the next (deaths, splits).
UNWIND [0, 1] AS ahead
WITH subject, group_name, condition, session, task, recording, step + ahead AS timestep,
     min(ahead) AS nearest, max(ahead) AS farthest,
     sum(CASE WHEN ahead = 0 AND major AND continued = 0 THEN 1.0 ELSE 0.0 END) AS born,
     sum(CASE WHEN ahead = 1 AND major AND continues = 0 THEN 1.0 ELSE 0.0 END) AS died,
     sum(CASE WHEN ahead = 1 AND major AND outflows > 1 THEN 1.0 ELSE 0.0 END) AS split,
     sum(CASE WHEN ahead = 0 AND major AND inflows > 1 THEN 1.0 ELSE 0.0 END) AS merged,
     max(CASE WHEN ahead = 0 THEN own_p END) AS plain,
     max(CASE WHEN ahead = 0 THEN own_corrected END) AS corrected, min(support) AS least
WHERE nearest < farthest AND coalesce(corrected, 1.0) <= $max_p
  AND (least >= 0.0 OR $min_support <= 0.0)
// Of a subject with several runs, p is the largest; it is null unless all were tested.
WITH subject, group_name, condition, timestep,
     avg(born) AS births, avg(died) AS deaths, avg(split) AS splits, avg(merged) AS merges,
     session, task, max(CASE WHEN plain IS NULL THEN 2.0 ELSE plain END) AS worst,
     max(corrected) AS worst_corrected
RETURN subject, group_name, condition, timestep, births, deaths, splits, merges, session, task,
       CASE WHEN worst <= 1.0 THEN worst END AS p,
       CASE WHEN worst <= 1.0 THEN worst_corrected END AS p_corrected
ORDER BY subject, condition, session, task, timestep
