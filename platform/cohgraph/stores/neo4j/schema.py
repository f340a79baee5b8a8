"""The constraints and indexes that the graph model needs on a server."""

from collections.abc import Sequence

from cohgraph.errors import StoreError
from cohgraph.graph.model import NODES, RELATIONSHIPS
from cohgraph.stores.neo4j.connection import Connection


def create_lacking(connection: Connection) -> None:
    """Create those that the server lacks, and wait until they can be used."""
    existing = {record[0] for record in connection.write("SHOW INDEXES YIELD name")}
    lacking = [statement for name, statement in _statements().items() if name not in existing]
    for statement in lacking:
        try:
            connection.write(statement)
        except StoreError as error:  # two first writers can both pass IF NOT EXISTS
            if "AlreadyExists" not in str(getattr(error.__cause__, "code", "")):
                raise
    if lacking:
        connection.write("CALL db.awaitIndexes(600)")


def _statements() -> dict[str, str]:
    """The statements that create the model's constraints and indexes, by name."""
    statements = {}

    def index(name: str, pattern: str, properties: Sequence[str]) -> None:
        listed = ", ".join(f"x.{column}" for column in properties)
        statements[name] = f"CREATE INDEX {name} IF NOT EXISTS FOR {pattern} ON ({listed})"

    for label, node in NODES.items():
        statements[f"cohgraph_{label}_id"] = (
            f"CREATE CONSTRAINT cohgraph_{label}_id IF NOT EXISTS "
            f"FOR (x:{label}) REQUIRE x.id IS UNIQUE"
        )
        index(f"cohgraph_{label}_batch", f"(x:{label})", ["_batch"])
        if node.indexed:
            index(f"cohgraph_{label}", f"(x:{label})", node.indexed)
    for name, link in RELATIONSHIPS.items():
        if link.indexed:
            index(f"cohgraph_{name}", f"()-[x:{name}]-()", link.indexed)
    index("cohgraph_staged", "(x:CohgraphStaged)", ["_stage", "id"])
    return statements
