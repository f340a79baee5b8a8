// title: Bands
// question: Which measures and bands are stored, and up to which timestep?
MATCH (:Recording)-[:HAS_NETWORK]->(n:Network)
RETURN n.measure AS measure, n.band AS band, n.low AS low, n.high AS high,
       max(n.timestep) AS timesteps
ORDER BY measure, low, band, high
