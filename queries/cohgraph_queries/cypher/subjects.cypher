// title: Subjects
// question: Who is in the study, with which attributes?
// Not Cypher alone: cohgraph then gives each attribute a column.
MATCH (s:Subject)-[:HAS_RECORDING]->(:Recording)
WITH s, count(*) AS recordings
OPTIONAL MATCH (s)-[:HAS_ATTRIBUTE]->(a:Attribute)
RETURN s.id AS subject, s.group_name AS group_name, recordings,
       a.name AS attribute, a.text AS attribute_text, a.number AS attribute_number
ORDER BY subject, attribute
