// title: One pair across the cohort
// question: What is the coherence of two electrodes in each subject and condition?
// param first: electrode | One electrode's label.
// param second: electrode | The other's.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// needs: all pairs
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_ELECTRODE]->(a:Electrode {label: $first})
MATCH (a)-[c:COHERENT]-(b:Electrode {label: $second})
WHERE c.band = $band AND c.timestep = $timestep
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition,
       count(*) AS recordings, avg(c.coherence) AS coherence,
       r.session AS session, r.task AS task
ORDER BY subject, condition, session, task
