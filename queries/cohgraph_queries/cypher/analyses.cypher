// title: Analyses
// question: Which analyses are stored, and how many recordings does each cover?
MATCH (a:Analysis), (b:CohgraphBatch {kind: 'fus'})
WHERE b.id STARTS WITH ('fus#' + a.id + '#')
RETURN a.id AS analysis, a.method AS method, a.settings AS settings, count(*) AS recordings
ORDER BY analysis
