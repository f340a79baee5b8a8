// title: The FUs of a map
// question: Which FUs does one map have, and which electrodes are in each?
// param recording: recording | The recording's id.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band, timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})
MATCH (f)<-[:MEMBER_OF]-(e:Electrode)
RETURN f.number AS fu, f.size AS size, f.major AS major, f.coherence AS coherence,
       f.region AS region, f.x AS x, f.y AS y, collect(e.label) AS electrodes
ORDER BY size DESC, fu
