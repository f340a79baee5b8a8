"""The graph model, declared once. Tables, constraints, exports and the docs follow from it."""

from dataclasses import dataclass, field

import pyarrow as pa

FORMAT_VERSION = 4

TEXT = pa.string()
INTEGER = pa.int64()
FLOAT = pa.float64()
BOOLEAN = pa.bool_()
BYTES = pa.binary()  # little-endian float64 values
FLOATS = pa.list_(FLOAT)
INTEGERS = pa.list_(INTEGER)
TEXTS = pa.list_(TEXT)


@dataclass(frozen=True)
class NodeType:
    """A label. Each of its nodes also has a stable text `id`."""

    name: str
    meaning: str
    properties: dict[str, pa.DataType]
    indexed: tuple[str, ...] = ()

    @property
    def schema(self) -> pa.Schema:
        return pa.schema({"id": TEXT, **self.properties})


@dataclass(frozen=True)
class RelationshipType:
    """A relationship. It belongs to the batch of its target node."""

    source: str
    name: str
    target: str
    meaning: str = ""
    properties: dict[str, pa.DataType] = field(default_factory=dict)
    indexed: tuple[str, ...] = ()

    @property
    def schema(self) -> pa.Schema:
        return pa.schema({"source": TEXT, "target": TEXT, **self.properties})


# fmt: off
_PLACE = {"x": FLOAT, "y": FLOAT, "region": TEXT}
_PARCEL = {"hemisphere": TEXT, "lobe": TEXT, "vertices": INTEGERS}

NODES = {node.name: node for node in (
    NodeType(
        "Subject", "A person. `former` holds corrected groups and small numbers, as JSON.",
        {"group_name": TEXT, "age": FLOAT, "sex": TEXT, "former": TEXT},
    ),
    NodeType(
        "Attribute", "One cell of a subject's row in a participants table or manifest.",
        {"name": TEXT, "text": TEXT, "number": FLOAT},
    ),
    NodeType(
        "SessionValue", "A value that a subject had in one session, such as a score.",
        {"session": TEXT, "name": TEXT, "text": TEXT, "number": FLOAT},
    ),
    NodeType(
        "Recording", "One subject in one session, task, run and condition.",
        {
            "condition": TEXT, "session": TEXT, "task": TEXT, "run": TEXT, "source": TEXT,
            "sha256": TEXT, "sfreq": FLOAT, "settings": TEXT, "notes": TEXT, "kind": TEXT,
            "montage": TEXT, "edges": TEXT, "simulated": BOOLEAN, "alpha_peak": FLOAT,
            "samples_hash": TEXT,
        },
    ),
    NodeType(
        "Note", "One thing that ingest noted. Its `text` is its `finding` and its `remedy`.",
        {
            "ordinal": INTEGER, "level": TEXT, "kind": TEXT, "band": TEXT, "channels": TEXTS,
            "text": TEXT, "finding": TEXT, "remedy": TEXT,
        },
    ),
    NodeType(
        "Acquisition", "A recording's length, and in dB the noise that can mimic an effect.",
        {"seconds": FLOAT, "mains_power": FLOAT, "fast_power": FLOAT, "side_noise": FLOAT},
    ),
    NodeType(
        "Cleaning", "What cleaning did to a recording. Each two labels of `bridges` are a pair.",
        {
            "channels": TEXTS, "segments": INTEGER, "rejected": INTEGER, "blinks": INTEGER,
            "heartbeat": BOOLEAN, "drift": BOOLEAN, "mains": FLOATS, "bridges": TEXTS,
            "unsaved": TEXT,
        },
    ),
    NodeType(
        "Exclusion", "The decision to leave a recording out of all results.",
        {"reason": TEXT, "time": TEXT},
    ),
    NodeType(
        "Power", "A recording's power in one band, as the mean over its electrodes.",
        {"band": TEXT, "power": FLOAT, "unit": TEXT},
    ),
    NodeType(
        "Electrode", "An electrode of one recording; on the cortex, a parcel.",
        {"label": TEXT, "ordinal": INTEGER, **_PLACE, "position": FLOATS, **_PARCEL},
        indexed=("label",),
    ),
    NodeType(
        "Sensor", "An electrode that a recording's parcels were computed from.",
        {"label": TEXT, "ordinal": INTEGER, **_PLACE, "position": FLOATS},
    ),
    NodeType(
        "Network", "One matrix: one recording, measure, band and timestep.",
        {
            "measure": TEXT, "band": TEXT, "low": FLOAT, "high": FLOAT, "lines": INTEGER,
            "timestep": INTEGER, "start": FLOAT, "stop": FLOAT, "segments": INTEGER,
            "threshold": FLOAT, "mean": FLOAT, "matrix": BYTES,
        },
    ),
    NodeType(
        "Trace", "A recording's event-related potential or spectrum at each electrode.",
        {"kind": TEXT, "start": FLOAT, "step": FLOAT, "samples": BYTES, "unit": TEXT},
    ),
    NodeType(
        "Spectra", "A piece of a recording's spectra, whose values Cypher does not reach.",
        {"ordinal": INTEGER, "bytes": INTEGER},
    ),
    NodeType(
        "Change", "The test of whether a coherence network differs from the one before it.",
        {
            "band": TEXT, "timestep": INTEGER, "statistic": FLOAT, "p": FLOAT,
            "p_corrected": FLOAT, "resamples": INTEGER,
        },
    ),
    NodeType(
        "Support", "How well an FU is found again in resampled data, from 0 to 1.",
        {"value": FLOAT, "resamples": INTEGER},
    ),
    NodeType(
        "FU", "A functional unit; every electrode is in one per map.",
        {
            "analysis": TEXT, "band": TEXT, "timestep": INTEGER, "number": INTEGER,
            "size": INTEGER, "major": BOOLEAN, "coherence": FLOAT, "strength": FLOAT,
            "threshold": FLOAT, **_PLACE,
        },
    ),
    NodeType(
        "DynamicFU", "A major FU followed over consecutive timesteps.",
        {
            "analysis": TEXT, "band": TEXT, "number": INTEGER, "first_timestep": INTEGER,
            "last_timestep": INTEGER, "lifespan": INTEGER, "core_size": INTEGER,
        },
    ),
    NodeType(
        "Topology", "A network's graph measures. `reason` says why some are null.",
        {
            "clustering": FLOAT, "efficiency": FLOAT, "modularity": FLOAT, "leaf_fraction": FLOAT,
            "communities": INTEGER, "reason": TEXT, "seed": INTEGER,
        },
    ),
    NodeType(
        "Community", "Electrodes with strong connections among them, wherever they lie.",
        {
            "measure": TEXT, "band": TEXT, "timestep": INTEGER, "number": INTEGER, "size": INTEGER,
            **_PLACE,
        },
    ),
    NodeType("Analysis", "A detector with its settings.", {"method": TEXT, "settings": TEXT}),
    NodeType(
        "Bundling", "One raw graph, bundled into hyperedges.",
        {
            "description": TEXT, "method": TEXT, "clusters": INTEGER, "settings": TEXT,
            "notes": TEXT, "stability": TEXT, "mixing": BYTES,
        },
    ),
    NodeType(
        "Site", "An electrode or a parcel of a raw graph.",
        {"label": TEXT, "ordinal": INTEGER, **_PLACE, **_PARCEL, "fidelity": FLOAT},
    ),
    NodeType(
        "RawEdge", "A connection between two sites, by their labels.",
        {"ordinal": INTEGER, "first": TEXT, "second": TEXT, "weight": FLOAT},
    ),
    NodeType(
        "Hyperedge", "Raw edges that are alike in mixing.",
        {"number": INTEGER, "size": INTEGER, "weight": FLOAT},
    ),
    NodeType(
        "Atlas", "A set of units that all recordings are measured in.",
        {"description": TEXT, "band": TEXT, "settings": TEXT, "defined_by": TEXTS},
    ),
    NodeType(
        "Place", "An electrode of an atlas.",
        {"label": TEXT, "ordinal": INTEGER, **_PLACE, "position": FLOATS, **_PARCEL},
    ),
    NodeType(
        "Unit", "A named set of electrodes in an atlas.",
        {"name": TEXT, "number": INTEGER, "size": INTEGER, **_PLACE},
    ),
    NodeType(
        "UnitValue", "A network's mean within one unit, or between two.",
        {"atlas": TEXT, "first": TEXT, "second": TEXT, "value": FLOAT, "pairs": INTEGER},
    ),
    NodeType(
        "UnitMatch", "An FU that stands for a unit, with their Jaccard overlap.", {"overlap": FLOAT}
    ),
    NodeType(
        "Result", "A saved comparison or model.",
        {
            "kind": TEXT, "formula": TEXT, "settings": TEXT, "seed": INTEGER, "recordings": TEXTS,
            "versions": TEXT, "time": TEXT, "answer": TEXT, "command": TEXT, "inputs": TEXT,
            "presentation": BYTES,
        },
    ),
    NodeType(
        "Settings", "A study's first settings, or those of a bundling that is to be made again.",
        {"settings": TEXT},
    ),
    NodeType("Meta", "The study's format.", {"format_version": INTEGER}),
    NodeType(
        "CohgraphBatch", "Bookkeeping: a part of the study that is stored whole or not at all.",
        {"kind": TEXT, "fingerprint": TEXT, "depends": TEXT},
    ),
)}

RELATIONSHIPS = {relationship.name: relationship for relationship in (
    RelationshipType("Subject", "HAS_ATTRIBUTE", "Attribute"),
    RelationshipType("Subject", "HAS_SESSION_VALUE", "SessionValue"),
    RelationshipType("Subject", "HAS_RECORDING", "Recording"),
    RelationshipType("Recording", "HAS_ELECTRODE", "Electrode"),
    RelationshipType("Recording", "HAS_SENSOR", "Sensor"),
    RelationshipType("Electrode", "NEIGHBOR", "Electrode", "Their cells share a boundary."),
    RelationshipType(
        "Electrode", "COHERENT", "Electrode", "One value of a coherence network.",
        {"band": TEXT, "timestep": INTEGER, "coherence": FLOAT, "significant": BOOLEAN},
        indexed=("band", "timestep"),
    ),
    RelationshipType("Recording", "HAS_NETWORK", "Network"),
    RelationshipType("Recording", "HAS_TRACE", "Trace"),
    RelationshipType("Recording", "HAS_SPECTRA", "Spectra"),
    RelationshipType("Recording", "HAS_NOTE", "Note"),
    RelationshipType("Recording", "HAS_ACQUISITION", "Acquisition"),
    RelationshipType("Recording", "HAS_CLEANING", "Cleaning"),
    RelationshipType("Recording", "HAS_EXCLUSION", "Exclusion"),
    RelationshipType("Recording", "HAS_POWER", "Power"),
    RelationshipType("Network", "HAS_CHANGE", "Change", "From the later of the two networks."),
    RelationshipType("Network", "HAS_FU", "FU"),
    RelationshipType("FU", "HAS_SUPPORT", "Support"),
    RelationshipType("Electrode", "MEMBER_OF", "FU"),
    RelationshipType(
        "FU", "LINKED", "FU", "Two major FUs whose inter-FU coherence reaches the threshold.",
        {"coherence": FLOAT},
    ),
    RelationshipType(
        "FU", "NEXT", "FU", "One dynamic FU at consecutive timesteps.", {"similarity": FLOAT},
    ),
    RelationshipType(
        "FU", "FLOWS_TO", "FU", "Any overlap of major FUs at consecutive timesteps.",
        {"electrodes": INTEGER},
    ),
    RelationshipType("FU", "PART_OF", "DynamicFU"),
    RelationshipType("Recording", "HAS_DYNAMIC_FU", "DynamicFU"),
    RelationshipType("Network", "HAS_TOPOLOGY", "Topology"),
    RelationshipType("Network", "HAS_COMMUNITY", "Community"),
    RelationshipType(
        "Electrode", "IN_COMMUNITY", "Community", "With the electrode's measures in that network.",
        {"strength": FLOAT, "participation": FLOAT},
    ),
    RelationshipType("Recording", "CONTRIBUTES_TO", "Bundling"),
    RelationshipType("Bundling", "HAS_SITE", "Site"),
    RelationshipType("Bundling", "HAS_RAW_EDGE", "RawEdge"),
    RelationshipType("RawEdge", "JOINS", "Site"),
    RelationshipType("Bundling", "HAS_HYPEREDGE", "Hyperedge"),
    RelationshipType("RawEdge", "BUNDLED_IN", "Hyperedge", "Dropped raw edges have none."),
    RelationshipType("Atlas", "HAS_PLACE", "Place"),
    RelationshipType("Atlas", "HAS_UNIT", "Unit"),
    RelationshipType("Place", "IN_UNIT", "Unit"),
    RelationshipType("Network", "HAS_VALUE", "UnitValue"),
    RelationshipType("FU", "MATCHES", "UnitMatch"),
    RelationshipType("Unit", "HAS_MATCH", "UnitMatch"),
)}
# fmt: on

SCHEMAS: dict[str, pa.Schema] = {
    **{name: node.schema for name, node in NODES.items()},
    **{name: relationship.schema for name, relationship in RELATIONSHIPS.items()},
}
# A batch may also hold the values of each `Spectra` node, which stay beside the graph.
BESIDE = "Coefficients"
TABLES = SCHEMAS | {BESIDE: pa.schema({"id": TEXT, "values": pa.binary()})}
META_ID = "cohgraph"
