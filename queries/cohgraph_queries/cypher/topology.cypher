// title: Topology
// question: What are the graph measures of each subject, condition, measure, band and timestep?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording) WHERE NOT EXISTS { (r)-[:HAS_EXCLUSION]->(:Exclusion) }
WITH s, r
MATCH (r)-[:HAS_NETWORK]->(n:Network)-[:HAS_TOPOLOGY]->(t:Topology)
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition, r.session AS session,
       r.task AS task, n.measure AS measure, n.band AS band, n.timestep AS timestep,
       avg(t.clustering) AS clustering, avg(t.efficiency) AS efficiency,
       avg(t.modularity) AS modularity, avg(t.leaf_fraction) AS leaf_fraction,
       avg(1.0 * t.communities) AS communities, count(t.clustering) AS recordings,
       min(t.reason) AS reason
ORDER BY subject, condition, session, task, measure, band, timestep
