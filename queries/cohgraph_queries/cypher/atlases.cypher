// title: Atlases
// question: Which atlases are stored, and where did their units come from?
MATCH (a:Atlas)-[:HAS_UNIT]->(u:Unit)
RETURN a.id AS atlas, a.description AS description, a.band AS band, count(*) AS units,
       sum(u.size) AS electrodes
ORDER BY atlas
