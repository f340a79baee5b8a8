// title: Excluded recordings
// question: Which recordings are excluded, why, and since when?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_EXCLUSION]->(x:Exclusion)
RETURN r.id AS recording, s.id AS subject, x.reason AS reason, x.time AS time
ORDER BY subject, recording
