// title: Study overview
// question: How many subjects and recordings are there in each group and condition, and how many of the recordings are excluded?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
OPTIONAL MATCH (r)-[:HAS_EXCLUSION]->(x:Exclusion)
WITH s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, s.id AS subject, count(*) AS own, count(x) AS left_out
RETURN group_name, condition, count(*) AS subjects, sum(own) AS recordings,
       session, task, sum(left_out) AS excluded
ORDER BY group_name, condition, session, task
