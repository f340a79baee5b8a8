"""No statement holds a folder up for long, or ends its process."""

import os
import random
import signal
import threading
import time
import tracemalloc
from contextlib import suppress

import pytest

from cohgraph import QueryError, open_study
from cohgraph.stores.embedded.dialect import limits
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.translation import translated
from cohgraph.stores.read_only import tokens_of

START = "UNWIND [2] AS x "
# Each gives a number from the number at its blank. The translation of most repeats that.
WRAPPERS = """(@); sign(@); round(@, 2); toInteger(@); nullIf(@, 0); (@ + x); (x / @); [@][0]
    [x, 1][toInteger(@)]; {a: @}.a; CASE WHEN x > 0 THEN @ END; CASE @ WHEN 1, 2 THEN 1 END
    CASE WHEN 0 < @ < 9 THEN 1 END; size(toString(@)); size(range(0, toInteger(@))[1..])
    reduce(t = 0, y IN [1, 2, 3] | t + @); size([y IN [1, 2, 3] WHERE y > @]); coalesce(@, 0)
    COUNT { (s:Subject) WHERE s.age > @ }""".replace("\n", ";").split(";")


def nested(form, depth):
    text = "x"
    for _ in range(depth):
        text = form.replace("@", text)
    return text


PAST_A_LIMIT = {
    "brackets": (f"RETURN {nested('(@)', 5000)}", limits.DEEP),
    "NOT": (f"RETURN {'NOT ' * 5000}true", limits.DEEP),
    "labels": (f"MATCH (n:{'!' * 5000}FU) RETURN 1", limits.DEEP),
    "sum": (f"RETURN x{'+x' * 20_000}", limits.LONG_CHAIN),
    "list": (f"RETURN {list(range(100_000))}", limits.LONG_TEXT),
    "UNION": ("RETURN 1 AS a" + " UNION RETURN 1 AS a" * 300, limits.MANY_CLAUSES),
    "path": (f"MATCH (:FU){'-[:NEXT]->()' * 50} RETURN 1", limits.MANY_JOINED),
    "MATCH": (f"MATCH (f:FU){' MATCH (f)-[:NEXT]->()' * 50} RETURN 1", limits.MANY_JOINED),
    "range": ("RETURN size(range(1, x * 10000000000))", limits.LONG_RANGE),
    "THEN": (f"RETURN {nested('CASE WHEN x > 0 THEN @ END', 25)}", limits.INTRICATE),
    "subject": (f"RETURN {nested('CASE @ WHEN 1, 2 THEN 1 END', 30)}", limits.INTRICATE),
    "round": (f"RETURN {nested('round(@)', 30)}", limits.INTRICATE),
    "conversions": (
        f"RETURN {nested('[x, 1][toInteger(size(toString(@)))]', 4)}",
        limits.INTRICATE,
    ),
    "doubling": (f"{'WITH x + x AS x ' * 40}RETURN x", limits.INTRICATE),
    "steps": (f"WITH x{'+1' * 150} AS x " * 20 + "RETURN x", limits.INTRICATE),
}
WITHIN_THE_LIMITS = {
    "brackets": (f"RETURN {nested('(@)', limits.MOST_NESTING)}", 2),
    "sum": (f"RETURN x{'+1' * limits.MOST_CHAINED}", 202),
    "list": (f"UNWIND {list(range(3000))} AS y RETURN sum(y)", 4_498_500),
    "WHEN": (f"RETURN CASE x {' '.join(f'WHEN {n} THEN {-n}' for n in range(100))} END", -2),
    "texts": (f"WITH toString(nullIf(x, 0)) AS t RETURN t{' + t' * 24}", "2" * 25),
    "loop": (f"RETURN size([y IN {list(range(300))} WHERE y > x])", 297),
    "WITH": (f"{'WITH x + 1 AS x ' * 50}RETURN x", 52),
    "path": ("MATCH (f:FU) WITH f MATCH (f)-[:NEXT*15]->() RETURN count(*)", 0),
}


@pytest.fixture(scope="module")
def folder(cohort_folder):
    with open_study(cohort_folder) as study:
        study.cypher("RETURN 1")
        yield study


@pytest.mark.parametrize(("text", "refusal"), PAST_A_LIMIT.values(), ids=PAST_A_LIMIT)
def test_a_statement_past_a_limit_is_refused_at_once(folder, text, refusal):
    started = time.process_time()
    with pytest.raises(QueryError) as error:
        folder.cypher(START + text)
    assert refusal in str(error.value)
    assert time.process_time() - started < 3


@pytest.mark.parametrize(("text", "value"), WITHIN_THE_LIMITS.values(), ids=WITHIN_THE_LIMITS)
def test_a_large_statement_within_the_limits_is_answered(folder, text, value):
    assert folder.cypher(START + text).iloc[0, 0] == value


def test_ctrl_c_ends_a_statement_and_the_study_still_answers(folder):
    endless = "MATCH (a:FU), (b:FU), (c:FU), (d:FU) WHERE a.x + b.x > c.x + d.x RETURN count(*)"
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    started = time.monotonic()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        folder.cypher(endless, timeout=30)
    assert time.monotonic() - started < 15
    assert folder.cypher("RETURN 1 AS x").x[0] == 1


def odd_statement(seed):
    """Wrappers nested at random. In most, some tokens are then repeated, dropped or swapped."""
    rng, text = random.Random(seed), "x"
    for _ in range(rng.choice([1, 2, 4, 8, 30])):
        text = rng.choice(WRAPPERS).replace("@", text)
    whole = f"{START}MATCH p = (f:FU)-[:NEXT*0..2]->() WITH x, {text} AS y RETURN max(y) LIMIT 3"
    tokens = [token[0] for token in tokens_of(whole)]
    for _ in range(rng.choice([0, 1, 1, 3])):
        start = rng.randrange(len(tokens))
        piece = slice(start, start + rng.randint(1, 4))
        tokens[piece] = rng.choice([tokens[piece], [rng.choice(tokens)]]) * rng.choice(
            [0, 1, 2, 99]
        )
    return " ".join(tokens)


def test_any_statement_is_translated_or_refused_in_little_time_and_memory():
    tracemalloc.start()
    try:
        for seed in range(60):
            text, started = odd_statement(seed), time.process_time()
            with suppress(UntranslatableError):
                translated(text, {})
            assert time.process_time() - started < 5, seed
            assert tracemalloc.get_traced_memory()[1] < 200 << 20, seed
    finally:
        tracemalloc.stop()
