"""Why a folder refuses a statement that Neo4j answers.

Each message names the construct, says what is in the way, and shows a spelling that works on both.
"""

ON_A_SERVER = "`cohgraph server start --from STUDY` gives you a Neo4j, which has all of Cypher."

MIXED_DIVISION = (
    "A division has values that are integers in some rows and floats in others. Neo4j drops the "
    "remainder of the integers, and a folder cannot. Write toFloat(a) / b."
)
FLOAT_AS_TEXT = (
    "A float becomes a text, for which a folder has at most six decimals and no exponent. Return "
    "the number itself, or write toString(round(x, 3))."
)
MIXED_AS_TEXT = (
    "A value that is an integer in some rows and a float in others becomes a text, and a folder "
    "cannot tell '1' from '1.0'. Write toString(toFloat(x))."
)
UNUSUAL_LETTERS = (
    "A text function met a combining accent or a letter such as ß, which a folder would count or "
    "change in another way. Compare such texts whole, or write replace(text, 'ß', 'ss') first."
)
EMPTY_SEARCH = (
    "replace() or split() searches for the empty text, which a folder finds nowhere. Take single "
    "letters with substring(text, i, 1)."
)
JAVA_PATTERN = (
    "The pattern of =~ has a lookaround, a back reference or another part that a folder cannot "
    "read. Join plain patterns, as in x =~ 'F.*' AND NOT x =~ 'Fp.*'."
)
NOT_A_NUMBER = (
    "A percentile has NaN among its values, which a folder cannot sort. Leave them out with "
    "WHERE NOT isNaN(x)."
)
NARROW = (
    "stDev() has values whose spread is under a thousandth of their mean, so a folder would lose "
    "digits. Subtract the mean first, as in WITH avg(x) AS mean, collect(x) AS xs UNWIND xs AS x "
    "RETURN stDev(x - mean)."
)
EMPTY_PIECE = (
    "split() met an empty piece, which a folder would leave out. Pad the pieces, as in "
    "[piece IN split(' ' + replace(text, ',', ', '), ',') | trim(piece)]."
)
COMPOSITE = (
    "Lists or maps that can hold a null or NaN are compared, which a folder would take for a value "
    "like any other. Compare their parts, as in a[0] = b[0] AND a[1] = b[1]."
)
NULL_IN_KEY = (
    "A list that can hold a null lies in another value by which rows are grouped, or in an "
    "aggregate with DISTINCT. A folder would not merge equal ones. Fill the null, as in "
    "[coalesce(x, ''), y]."
)
SORTED_BY_PARTS = (
    "A folder sorts only by numbers, texts, booleans and dates. Name the parts to sort by, as in "
    "ORDER BY pair[0], pair[1], n.id."
)
LONG_PATH = (
    "A folder cannot follow a path of any length that has no arrow. Give it a bound, as in "
    "[:NEXT*1..6]."
)
NO_HOPS = (
    "nodes() is taken of a path of several parts, of which one can have no hops. A folder would "
    "list a node twice. Name the nodes that you need, or start the range at 1, as in [:NEXT*1..2]."
)
NO_HOPS_ELSEWHERE = (
    "With *0.., any node is a path, but a folder finds only those that can have that relationship. "
    "Give an end its label, as in (f:FU)-[:NEXT*0..]->(g)."
)
SHORTEST_FIRST = (
    "A folder cannot search for the shortest path that meets a WHERE. Filter the shortest paths "
    "afterwards, as in WITH p, length(p) AS hops WHERE hops > 1. To search among some "
    "relationships only, use a server."
)
OUTER_NULL = (
    "A condition in OPTIONAL MATCH, EXISTS or COUNT reads a value from outside that is null, for "
    "which a folder would find no match. Fill the null first, as in "
    "WITH *, coalesce(s.age, -1) AS age."
)
OUTER_WHOLE = (
    "A condition in OPTIONAL MATCH, EXISTS or COUNT takes a whole node or path from outside, as "
    "in [a, b] or nodes(p). A folder would miss matches. Compare properties, as in "
    "x.id IN [a.id, b.id]."
)
MANY_NODES = (
    "collect() gathers over a hundred nodes that come from UNWIND, CASE or a list, which a folder "
    "would mix up. Collect a property, as in collect(n.id)."
)
LONG_LOOP = (
    "A list comprehension, any(), all() or reduce() goes over a longer list than a folder can "
    "take: 300 items, or fewer if it does much with each. Make rows of the list, as in "
    "UNWIND xs AS x WITH x WHERE x > 0 RETURN collect(x)."
)
LOST_ORDER = (
    "collect(), SKIP or LIMIT relies on an ORDER BY from before a MATCH, DISTINCT or aggregate, "
    "through which a folder does not keep the order. Sort again just before it, as in "
    "WITH * ORDER BY x."
)
NUMBER_IN_PATH = (
    "`number` is read from the nodes of a path that can hold an Attribute beside other labels, "
    "whose types a folder would confuse. Name the node, as in (a:Attribute), and use a.number."
)
BOTH_LABELS = "(:A:B) asks for a node with both labels, and none has two. For either, write (:A|B)."
TEXT_AND_NUMBER = (
    "A text is compared with a number, to which it is never equal. Give both one type, as in "
    "s.id = '17' or toInteger(s.id) = 17."
)
OTHER_DATE = (
    "A folder reads a date only from a text such as '2024-03-31', or from year, month and day. "
    "Cut a longer text, as in date(left(text, 10)). Leave out other texts in an earlier clause, as "
    "in WHERE a.name = 'birth' WITH * WHERE date(a.text) < date()."
)
TIMES = (
    "A folder has dates, but no times or durations as values. Take the day with "
    "date(left(text, 10)), and the time between two dates with duration.inDays(a, b).days or "
    "duration.between(a, b).years."
)
CALL = (
    "A folder has no subquery with CALL. Write OPTIONAL MATCH (s)-->(r) WITH s, count(r) AS n, or "
    "COUNT { (s)-->() }."
)
_INTERNAL_ID = (
    "id() and elementId() give each store's own numbers. Use the property id, as in a.id < b.id."
)
# By the name of a function, or by its first word.
FOR_FUNCTIONS = {
    "id": _INTERNAL_ID,
    "elementid": _INTERNAL_ID,
    "keys": "A folder cannot list keys() as Neo4j does. Write properties(n), or n.age IS NOT NULL.",
    "rand": "A folder would draw rand() once for many rows. Pass random numbers in as a "
    "parameter, as in UNWIND $draws AS x.",
    "cast": "CAST is not Neo4j's Cypher. Write toFloat(x), toInteger(x) or toString(x).",
    "[|]": "A folder has no pattern comprehension. Write "
    "OPTIONAL MATCH (s)-->(r) WITH s, collect(r.id) AS ids.",
    **dict.fromkeys(
        ("startnode", "endnode"),
        "A folder knows a relationship's ends only until the next WITH. Pass them on, as in "
        "WITH r, startNode(r) AS first.",
    ),
    **dict.fromkeys(("datetime", "localdatetime", "time", "localtime", "duration"), TIMES),
}


class UntranslatableError(Exception):
    """No statement is known that gives Neo4j's answer. The message says what is in the way."""


def foreign(construct: str) -> str:
    """Of a construct for which no other spelling is known."""
    return f"cohgraph cannot translate {construct} for a study in a folder. {ON_A_SERVER}"
