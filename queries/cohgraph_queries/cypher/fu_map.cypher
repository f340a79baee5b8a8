// title: The FUs of a map
// question: Which FUs does one map have, and which electrodes are in each?
// param recording: recording | The recording's id.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | 0 is the whole recording.
// param analysis: analysis = iwb | The analysis whose FUs count.
// param min_support: share = 0 | Keep only the FUs with at least this support.
MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band, timestep: $timestep})
MATCH (n)-[:HAS_FU]->(f:FU {analysis: $analysis})<-[:MEMBER_OF]-(e:Electrode)
WITH f, collect(e.label) AS electrodes
OPTIONAL MATCH (f)-[:HAS_SUPPORT]->(s:Support)
WITH f, electrodes, s.value AS support
WHERE coalesce(support, 0.0) >= $min_support
RETURN f.number AS fu, f.size AS size, f.major AS major, f.coherence AS coherence,
       f.region AS region, f.x AS x, f.y AS y, electrodes, support
ORDER BY size DESC, fu
