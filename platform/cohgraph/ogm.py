"""Object classes for walking a study on Neo4j with py2neo: `pip install "cohgraph[py2neo]"`.

They are for reading: a change saved through them bypasses cohgraph's batches.
"""

from py2neo.ogm import Model, Property, Related, RelatedFrom, RelatedTo


class _Node(Model):  # type: ignore[misc]
    __primarykey__ = "id"

    id = Property()


class Subject(_Node):
    group_name = Property()
    age = Property()
    sex = Property()
    former = Property()

    recordings = RelatedTo("Recording", "HAS_RECORDING")


class Recording(_Node):
    condition = Property()
    session = Property()
    task = Property()
    run = Property()
    source = Property()
    sha256 = Property()
    sfreq = Property()
    settings = Property()
    notes = Property()
    kind = Property()
    montage = Property()
    edges = Property()
    simulated = Property()
    alpha_peak = Property()

    subject = RelatedFrom("Subject", "HAS_RECORDING")
    electrodes = RelatedTo("Electrode", "HAS_ELECTRODE")
    dynamic_fus = RelatedTo("DynamicFU", "HAS_DYNAMIC_FU")


class Electrode(_Node):
    label = Property()
    ordinal = Property()
    x = Property()
    y = Property()
    region = Property()
    position = Property()

    recording = RelatedFrom("Recording", "HAS_ELECTRODE")
    neighbors = Related("Electrode", "NEIGHBOR")
    fus = RelatedTo("FU", "MEMBER_OF")


class FU(_Node):
    analysis = Property()
    band = Property()
    timestep = Property()
    number = Property()
    size = Property()
    major = Property()
    coherence = Property()
    strength = Property()
    threshold = Property()
    x = Property()
    y = Property()
    region = Property()

    electrodes = RelatedFrom("Electrode", "MEMBER_OF")
    linked = Related("FU", "LINKED")
    next = RelatedTo("FU", "NEXT")
    flows_to = RelatedTo("FU", "FLOWS_TO")
    dynamic_fu = RelatedTo("DynamicFU", "PART_OF")


class DynamicFU(_Node):
    analysis = Property()
    band = Property()
    number = Property()
    first_timestep = Property()
    last_timestep = Property()
    lifespan = Property()
    core_size = Property()

    recording = RelatedFrom("Recording", "HAS_DYNAMIC_FU")
    fus = RelatedFrom("FU", "PART_OF")
