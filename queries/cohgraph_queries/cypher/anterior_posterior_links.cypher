// title: Anterior-posterior links
// question: Which subjects have a link between a frontal FU (Fp, F) and a posterior one (P, O)?
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {band: $band, timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})-[l:LINKED]-(g:FU)
WHERE f.region IN ['Fp', 'F'] AND g.region IN ['P', 'O']
WITH s.id AS subject, s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, r.id AS recording,
     max(l.coherence) AS own
RETURN subject, group_name, condition, count(*) AS recordings_with_link, max(own) AS strongest,
       session, task
ORDER BY subject, condition, session, task
