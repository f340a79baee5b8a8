"""What is said where a folder's answer can differ from Neo4j's.

Each message names the construct, says how the two differ, and shows what means the same on both.
"""

ON_A_SERVER = "`cohgraph server start --from STUDY` gives you a Neo4j, which has all of Cypher."

AS_WRITTEN = (
    "The statement ran as written, in the dialect of the folder's engine: positions start at 1, "
    "log has base 10, a path may use a relationship twice, and some paths lose rows. For Neo4j's "
    "answer, write Neo4j's Cypher, such as toFloat(x) for CAST(x AS DOUBLE)."
)
WITH_OPTIMIZER = (
    "The statement ran out of memory, and ran again with the engine's optimizer. Unlike Neo4j, "
    "that can put nulls elsewhere in an ORDER BY with a LIMIT, move a sort or a limit of WITH, and "
    "lose rows beside a subquery. Narrow the statement with WHERE, or raise COHGRAPH_MEMORY_MB."
)
MIXED_DIVISION = (
    "A division has values that are integers in some rows and floats in others. Neo4j drops the "
    "remainder of the integers, and a folder keeps it. Write toFloat(a) / b."
)
FLOAT_AS_TEXT = (
    "A float becomes a text here with at most six decimals, and on Neo4j with all its digits or "
    "an exponent. Return the number itself, or write toString(round(x, 3))."
)
MIXED_AS_TEXT = (
    "A value that is an integer in some rows and a float in others becomes a text: 1 is '1' on "
    "Neo4j and '1.0' here. Write toString(toFloat(x))."
)
UNUSUAL_LETTERS = (
    "A text function met a combining accent or a letter such as ß, which Neo4j counts or changes "
    "in another way. Compare such texts whole, with = or CONTAINS."
)
EMPTY_SEARCH = (
    "replace() or split() searches for the empty text, which Neo4j finds between all letters, "
    "and a folder nowhere. Take single letters with substring(text, i, 1)."
)
JAVA_PATTERN = (
    "The pattern of =~ has a lookaround, a back reference or another part that only Neo4j's "
    "regular expressions read that way. Join plain patterns, as in x =~ 'F.*' AND NOT x =~ 'Fp.*'."
)
NOT_A_NUMBER = (
    "A percentile has NaN among its values, which the two stores sort differently. Leave them "
    "out with WHERE NOT isNaN(x)."
)
NARROW = (
    "stDev() has values whose spread is under a thousandth of their mean. A folder then loses "
    "digits that Neo4j keeps. Subtract a typical value first, as in stDev(x - 1000)."
)
EMPTY_PIECE = (
    "split() met an empty piece, which Neo4j keeps and a folder leaves out. Leave them out on "
    "both with [piece IN split(text, ',') WHERE piece <> '']."
)
COMPOSITE = (
    "Lists or maps are compared. A null inside makes the result null on Neo4j, and is a value "
    "like any other here. Compare their parts, as in a[0] = b[0] AND a[1] = b[1]."
)
NULL_IN_KEY = (
    "Rows are grouped, or made DISTINCT, by a list with a null in it. Neo4j merges equal lists, "
    "and a folder may not. Give the items as columns, or fill the null with coalesce(x, '')."
)
INTERNAL_ID = (
    "id() and elementId() give each store's own internal numbers, in another order. "
    "Use the property id, as in a.id < b.id."
)
KEYS = (
    "keys() lists the properties in another order on Neo4j, and with cohgraph's own `_batch`. "
    "Test for a property with n.age IS NOT NULL."
)
LONG_PATH = (
    "A path of any length without an arrow ends after 30 hops here, and goes on in Neo4j. "
    "Give it a bound, as in [:NEIGHBOR*1..6]."
)
NO_HOPS = (
    "A named path has a part of no hops, as *0.. allows. A folder then lists that node twice in "
    "the path, and Neo4j once. Name the ends instead of the path, or start the range at 1."
)
NO_HOPS_ELSEWHERE = (
    "With *0.., any node is a path on Neo4j, and here only one that can have that relationship. "
    "Give an end its label, as in (f:FU)-[:NEXT*0..]->(g)."
)
SHORTEST_FIRST = (
    "A condition on a shortest path filters it here, while Neo4j finds the shortest path that "
    "meets the condition. Put WITH p before that WHERE, or the condition into the pattern, as in "
    "[:COHERENT* {band: 'alpha'}]."
)
OUTER_NULL = (
    "A condition in OPTIONAL MATCH, EXISTS or COUNT reads a value from outside that is null. A "
    "folder then finds no match for that row, while Neo4j tests the condition. Fill the null "
    "first, as in WITH *, coalesce(s.age, -1) AS age."
)
OUTER_WHOLE = (
    "A condition in OPTIONAL MATCH, EXISTS or COUNT takes a whole node or path from outside, as "
    "in [a, b] or nodes(p). A folder can then miss matches that Neo4j finds. Compare properties, "
    "as in x.id IN [a.id, b.id]."
)
MANY_NODES = (
    "collect() gathers over a hundred nodes that come from UNWIND, CASE or a list. A folder can "
    "then put other nodes in their place. Collect a property, as in collect(n.id)."
)
RANDOM = (
    "rand() can be drawn once for many rows here, and is drawn for each row on Neo4j. Pass random "
    "numbers in as a parameter, as in UNWIND $draws AS x."
)
LOST_ORDER = (
    "An ORDER BY in WITH is followed by MATCH, DISTINCT or an aggregate. Neo4j mostly keeps the "
    "order through those, and a folder does not. Sort again just before collect(), LIMIT or the "
    "end, as in WITH * ORDER BY x."
)
NUMBER_IN_PATH = (
    "`number` is read from the nodes of a path that can hold an Attribute beside other labels; "
    "it can be wrong here, and is right on Neo4j. Name the node, as in (f:FU), and use f.number."
)
BOTH_LABELS = (
    "(:A:B) means a node with either label here, and one with both on Neo4j, where none has two. "
    "Write (:A|B)."
)
TEXT_AND_NUMBER = (
    "A text is compared with a number. A folder converts one of them, while on Neo4j they are "
    "never equal. Give both one type, as in s.id = '17' or toInteger(s.id) = 17."
)


class UntranslatableError(Exception):
    """No statement is known that gives Neo4j's answer. The message says what is in the way."""


def foreign(construct: str) -> str:
    return f"cohgraph cannot translate {construct} for a study in a folder."


def miscased(written: str, name: str) -> str:
    return (
        f'"{written}" is read as "{name}" here, while Neo4j heeds capitals and finds nothing. '
        f"Write {name}."
    )
