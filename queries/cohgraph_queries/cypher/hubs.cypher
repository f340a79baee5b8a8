// title: Hubs and communities
// question: How strong is each electrode of one network, and which community is it in?
// param recording: recording | The recording's id.
// param band: band = alpha | The frequency band.
// param timestep: timestep = 0 | The timestep; 0 is the whole recording.
// param measure: measure = coherence | The stored measure; on the cortex, wpli by default.
MATCH (:Recording {id: $recording})-[:HAS_ELECTRODE]->(e:Electrode)-[m:IN_COMMUNITY]->(c:Community)
WHERE c.measure = $measure AND c.band = $band AND c.timestep = $timestep
RETURN e.label AS electrode, m.strength AS strength, m.participation AS participation,
       c.number AS community
ORDER BY strength DESC, electrode
