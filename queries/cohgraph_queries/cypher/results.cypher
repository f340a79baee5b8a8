// title: Saved results
// question: Which results are saved, and have their data changed since?
// Not Cypher alone: cohgraph then turns the inputs into the columns outdated and changes.
MATCH (x:Result)
RETURN x.id AS name, x.formula AS formula, x.inputs AS inputs, x.time AS time,
       size(x.recordings) AS recordings, x.command AS command
ORDER BY name
