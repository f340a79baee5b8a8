// title: A dynamic FU's history
// question: Which electrodes did one dynamic FU hold at each timestep?
// param recording: recording | The recording's id.
// param number: integer | The dynamic FU's number.
// param band: band = alpha | The frequency band.
// param analysis: analysis = iwb | The analysis whose FUs count.
MATCH (:Recording {id: $recording})-[:HAS_DYNAMIC_FU]->(d:DynamicFU {analysis: $analysis, band: $band})
WHERE d.number = $number
MATCH (d)<-[:PART_OF]-(f:FU)<-[:MEMBER_OF]-(e:Electrode)
RETURN f.timestep AS timestep, f.number AS fu, f.size AS size, f.coherence AS coherence,
       f.region AS region, collect(e.label) AS electrodes
ORDER BY timestep
