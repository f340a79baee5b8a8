// title: The links of a map
// question: Which major FUs of one map are linked, and how strongly?
// param recording: recording | The recording's id.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band, timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
MATCH (f)-[l:LINKED]->(g:FU)
RETURN f.number AS first_fu, g.number AS second_fu, f.region AS first_region,
       g.region AS second_region, l.coherence AS coherence
ORDER BY coherence DESC, first_fu, second_fu
