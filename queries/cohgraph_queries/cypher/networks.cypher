// title: Networks of a recording
// question: Which coherence networks does a recording have, and what went into each?
// param recording: recording | The recording's id.
MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {measure: 'coherence'})
RETURN n.band AS band, n.timestep AS timestep, n.low AS low, n.high AS high, n.lines AS lines,
       n.start AS start, n.stop AS stop, n.segments AS segments, n.threshold AS threshold,
       n.mean AS mean_coherence
ORDER BY low, band, timestep
