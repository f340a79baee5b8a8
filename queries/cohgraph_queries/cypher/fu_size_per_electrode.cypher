// title: FU size per electrode
// question: How large is the FU that holds each electrode, small FUs included, as a mean over subjects?
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_ELECTRODE]->(e:Electrode)
MATCH (e)-[:MEMBER_OF]->(f:FU {analysis: $analysis, band: $band, timestep: $timestep})
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, e.label AS electrode,
     avg(1.0 * f.size) AS size
RETURN group_name, condition, electrode, count(*) AS subjects, avg(size) AS mean_fu_size,
       session, task
ORDER BY group_name, condition, session, task, electrode
