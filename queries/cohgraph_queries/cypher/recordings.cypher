// title: Recordings
// question: Which recordings are there, and where did each come from?
MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
RETURN r.id AS recording, s.id AS subject, s.group_name AS group_name, r.condition AS condition,
       r.session AS session, r.task AS task, r.run AS run, r.kind AS kind, r.source AS source,
       r.simulated AS simulated
ORDER BY subject, recording
