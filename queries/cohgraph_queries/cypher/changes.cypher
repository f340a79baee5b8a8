// title: Tests of change
// question: Between which timesteps did each recording's network change by more than sampling noise?
// param band: band = alpha | The frequency band.
// param max_p: share = 1 | Keep only the transitions with at most this corrected p.
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network {band: $band})
MATCH (n)-[:HAS_CHANGE]->(c:Change)
WHERE c.p_corrected <= $max_p
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.session AS session,
       r.task AS task, r.id AS recording, c.band AS band, c.timestep AS timestep,
       c.statistic AS statistic, c.p AS p, c.p_corrected AS p_corrected, c.resamples AS resamples
ORDER BY subject, recording, timestep
