// title: Graded notes
// question: What was noted of each recording, with its level, kind, band and channels?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_NOTE]->(n:Note)
RETURN r.id AS recording, s.id AS subject, n.level AS level, n.kind AS kind, n.band AS band,
       n.channels AS channels, n.text AS note
ORDER BY subject, recording, n.ordinal
