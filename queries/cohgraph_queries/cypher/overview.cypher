// title: Study overview
// question: How many subjects and recordings are there in each group and condition?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
WITH s.group_name AS group_name, r.condition AS condition,
     r.session AS session, r.task AS task, s.id AS subject, count(*) AS own
RETURN group_name, condition, count(*) AS subjects, sum(own) AS recordings,
       session, task
ORDER BY group_name, condition, session, task
