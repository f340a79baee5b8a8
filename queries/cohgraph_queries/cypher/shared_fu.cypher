// title: Two electrodes in one FU
// question: In what share of the subjects do two electrodes lie in the same FU?
// param first: electrode | One electrode's label.
// param second: electrode | The other's.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_ELECTRODE]->(a:Electrode {label: $first})
MATCH (r)-[:HAS_ELECTRODE]->(b:Electrode {label: $second})
MATCH (a)-[:MEMBER_OF]->(f:FU {analysis: $analysis, band: $band, timestep: $timestep})
MATCH (b)-[:MEMBER_OF]->(g:FU {analysis: $analysis, band: $band, timestep: $timestep})
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task,
     avg(CASE WHEN f.id = g.id THEN 1.0 ELSE 0.0 END) AS own
RETURN group_name, condition, count(*) AS subjects, avg(own) AS share,
       session, task
ORDER BY group_name, condition, session, task
