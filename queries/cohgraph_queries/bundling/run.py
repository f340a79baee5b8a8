"""Bundle a raw graph from a study or a matrix, and write its hyperedges back."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cohgraph import reading
from cohgraph.doubts import as_warnings
from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id
from cohgraph.graph.bundlings import Bundling, RawGraph, bundling_batch
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.progress import unheard
from cohgraph.quality import noted_doubts
from cohgraph.science.arrays import Bools, Floats, mean_present, pair_matrix, pair_values, symmetric
from cohgraph.science.hyperedges import MIN_EDGES, Bundles, bundle_edges, cluster_count
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.science.mixing import Mixing, checked_mixing
from cohgraph.science.stability import bundling_stability
from cohgraph.settings.checking import require_name
from cohgraph.spaces import for_study, study_space
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.bundling.mixing import cortex_mixing, scalp_mixing
from cohgraph_queries.bundling.raw_graphs import greater, strongest
from cohgraph_queries.cohorts.doubts import unequal_spread
from cohgraph_queries.cohorts.gathering import gather, gather_matched
from cohgraph_queries.settings import BundleSettings, CompareSettings, Sides

DEFAULT_TOP = 200


@dataclass(frozen=True, eq=False)
class _Values:
    """What a raw graph is chosen from: one matrix, or two sides' (subjects, pairs) arrays."""

    title: str
    sites: tuple[str, ...] | None
    values: Floats | tuple[Floats, ...]
    layout: Layout | None = None
    recordings: Sequence[str] = ()
    notes: Sequence[str] = ()
    paired: bool = False
    matched_caps: Mapping[str, Layout] = dataclasses.field(default_factory=dict)


def bundle(
    study: Study,
    settings: BundleSettings | None = None,
    *,
    recording: str | None = None,
    sides: Sides | None = None,
    matrix: ArrayLike | None = None,
    sites: Sequence[str] | None = None,
    mixing: Mixing | None = None,
    name: str | None = None,
    replace: bool = False,
) -> Bundling:
    """Bundle a raw graph into hyperedges, and store them.

    Give one of `recording`, `sides` and `matrix`; with none, the whole study's mean is taken.

    Parameters
    ----------
    study : Study
        An open study.
    settings : BundleSettings, optional
        The measure, the band, and how edges are chosen and clustered.
    recording : str, optional
        Bundle this recording's strongest edges.
    sides : Sides, optional
        With one side, bundle the strongest edges of its mean. With two, bundle the edges that are
        significantly stronger in the first.
    matrix : array_like, shape (n, n), optional
        Bundle this matrix's values that are not zero.
    sites : sequence of str, optional
        The labels of its rows.
    mixing : Mixing, optional
        By default that between the study's electrodes or parcels. A `matrix` needs its own.
    name : str, optional
        By default it is made from the raw graph's description.
    replace : bool
        Whether to overwrite another bundling of that name.

    Returns
    -------
    Bundling
        What was stored.

    Raises
    ------
    InputError
        If fewer than 4 edges pass the test. That is a result, and nothing is stored.
    ConflictError
        If the name is taken, and `replace` is false.

    Examples
    --------
    >>> import cohgraph_queries as queries
    >>> settings = queries.BundleSettings(measure="imcoh", top=50)
    >>> queries.bundle(study, settings, recording="S001:closed").graph.description
    'S001:closed imcoh alpha: the 50 strongest edges'
    """
    settings = settings or BundleSettings()
    settings = for_study(study, settings) if matrix is None else settings
    sides = sides or Sides()
    require_name(name)
    if (recording is not None) + (matrix is not None) + (sides != Sides()) > 1:
        raise InputError("choose one raw graph: a recording, groups or conditions, or a matrix.")
    with study.store.writing():
        stored = study.store.batches()
        if matrix is not None:
            given = _given(np.asarray(matrix, dtype=float), tuple(sites or ()))
        else:
            given = _read(study, recording, sides, settings)
        labels, mixing = _aligned(given, mixing or _own_mixing(study, given))
        allowed = mixing.tractable() if settings.mask else np.ones_like(mixing.matrix, dtype=bool)
        graph = _raw_graph(given, labels, allowed, settings)
        bundles = _cut(graph, mixing.matrix, settings)
        notes = list(given.notes)
        wanted = settings.count or cluster_count(settings.cutoff_limit, len(bundles.edges))
        if bundles.clusters != wanted:
            notes.append(f"The clustering reached {bundles.clusters} clusters, not {wanted}.")
        if isinstance(given.layout, Parcels):
            notes += _on_cortex(graph, mixing)
        who = {key: value for key, value in dataclasses.asdict(sides).items() if value != ()}
        result = Bundling(
            name or given.title.replace("#", "").replace(" ", "-").replace(",", ""),
            graph,
            mixing.matrix,
            bundles.labels,
            bundles.clusters,
            dataclasses.asdict(settings) | who | {"recording": recording},
            tuple(notes),
            bundling_stability(bundles.similarity, method=settings.method, seed=settings.seed)
            if settings.stability
            else (),
            mixing.fidelity,
        )
        batch = bundling_batch(result, [stored[batch_id("recording", r)] for r in given.recordings])
        # The same hyperedges from an earlier release are renewed: their mixing may be corrected.
        before = stored.get(batch.info.id)
        is_renewal = before == batch.info and before.release != batch.info.release
        study.store.commit([batch], replace=[batch.info.id] if replace or is_renewal else [])
    return result


def rebundle(bundling: Bundling, **changes: float | None) -> Bundles:
    """Cut a bundling again, without writing anything.

    Parameters
    ----------
    bundling : Bundling
        As `bundle` or `read_bundling` gives it.
    **changes
        Another `cutoff_limit`, `count` or `size_threshold`.

    Returns
    -------
    Bundles
        Without changes, its stored labels, with the similarity of its edges.
    """
    names = {field.name for field in dataclasses.fields(BundleSettings)}
    stated = {key: value for key, value in bundling.settings.items() if key in names}
    if "cutoff_limit" in changes:
        stated["count"] = None
    settings = BundleSettings(**stated | changes)  # type: ignore[arg-type]
    return _cut(bundling.graph, bundling.mixing, settings)


def _on_cortex(graph: RawGraph, mixing: Mixing) -> Iterator[str]:
    yield "The head is a template: trust the regions that a hyperedge joins, not its single edges."
    if mixing.fidelity is not None and (count := (~mixing.tractable()[*graph.edges.T]).sum()):
        yield f"The template cannot resolve {count} of these edges well; --mask drops such."


def _cut(graph: RawGraph, mixing: Floats, settings: BundleSettings) -> Bundles:
    return bundle_edges(
        graph.edges,
        mixing,
        count=settings.count,
        cutoff_limit=settings.cutoff_limit,
        size_threshold=settings.size_threshold,
        method=settings.method,
        seed=settings.seed,
    )


def _given(matrix: Floats, sites: tuple[str, ...]) -> _Values:
    size = len(set(sites)) or len(matrix)
    if matrix.shape != (size, size) or np.isinf(matrix).any():
        raise InputError(
            f"the graph's matrix has shape {matrix.shape}; it must be square and finite, "
            "with a label of its own for each row or with none."
        )
    return _Values("matrix", sites or None, symmetric(matrix, sites))


def _read(study: Study, recording: str | None, sides: Sides, settings: BundleSettings) -> _Values:
    band, timestep, measure = settings.band, settings.timestep, settings.measure
    what = f"{measure} {band} timestep {timestep}" if timestep else f"{measure} {band}"
    notes = []
    if MEASURES[measure].includes_zero_lag:
        notes.append(
            f"Warning: {measure} includes zero-lag mixing, which bundling does not remove."
        )
    if recording is not None:
        layout = reading.read_layout(study, recording)
        network = reading.read_network(study, recording, band, timestep, measure)
        title = f"{recording} {what}"
        doubts = list(noted_doubts(study, [recording], [band]))
        notes += [f"Warning: {warning}" for warning in as_warnings(doubts)]
        return _Values(title, layout.labels, network.matrix, layout, [recording], notes)
    count = len(sides.selections)
    if count == 2 and study_space(study) == "cortex":  # there, other electrodes shift every edge
        asked = CompareSettings(
            band, timestep, min(reading.read_analyses(study), default="iwb"), measure=measure
        )
        cohort = gather_matched(study, sides, asked, unheard)[0]
        notes += [str(cohort.matching)] if cohort.matching and cohort.matching.recomputed else []
    else:
        cohort = gather(study, sides, band, timestep, measure=measure, fewest=count)
    values, doubts = cohort.pair_values, [one for one in cohort.doubts if one.bears_on != "fus"]
    if count == 2 and not sides.paired:
        doubts += unequal_spread(dict(zip(sides.groups or (), values, strict=True)))
    notes += [*(f"Warning: {text}" for text in as_warnings(doubts)), *map(str, cohort.left_out)]
    within = [sides.group or sides.condition] if count == 2 else []
    title = " ".join(filter(None, [" over ".join(s.name for s in cohort.sides), *within, what]))
    source = values if count == 2 else pair_matrix(mean_present(values[0], axis=0))
    recordings = [one.recording for one in cohort.observations]
    layout = cohort.layout
    caps = {one.recording: one.recomputed().cap for one in cohort.observations if one.recomputed}
    return _Values(title, layout.labels, source, layout, recordings, notes, sides.paired, caps)


def _own_mixing(study: Study, given: _Values) -> Mixing:
    if given.layout is None:
        raise InputError(
            "a matrix needs its mixing: --mixing, or --forward, --inverse and --labels."
        )
    if isinstance(given.layout, Parcels):
        caps = {**reading.read_each_cap(study, given.recordings), **given.matched_caps}
        return cortex_mixing(caps.values(), given.layout)
    used = reading.read_ingest_settings(study)
    references = {used[name].get("reference", "none") for name in given.recordings}
    if len(references) > 1:
        raise InputError("the recordings differ in --reference, and so in mixing; make them agree.")
    return scalp_mixing(given.layout, references.pop())


def _aligned(given: _Values, mixing: Mixing) -> tuple[tuple[str, ...], Mixing]:
    """The sites' labels, and the mixing in their order."""
    matrix = checked_mixing(mixing.matrix)
    size = len(given.sites or given.values)
    if given.sites and mixing.labels:
        row_of = {label.casefold(): i for i, label in enumerate(mixing.labels)}
        if lacking := [site for site in given.sites if site.casefold() not in row_of]:
            raise InputError(f"the mixing matrix lacks {listing(lacking)}; give it those labels.")
        return given.sites, mixing.pick([row_of[site.casefold()] for site in given.sites])
    if len(matrix) != size:
        raise InputError(
            f"the mixing matrix has the wrong size: {len(matrix)} rows for {size} nodes."
        )
    return given.sites or mixing.labels or tuple(map(str, range(size))), mixing


def _raw_graph(
    given: _Values, sites: tuple[str, ...], allowed: Bools, settings: BundleSettings
) -> RawGraph:
    top = settings.top or (DEFAULT_TOP if isinstance(given.layout, Parcels) else None)
    if isinstance(given.values, tuple):
        is_allowed = pair_values(allowed.astype(float))
        first, second = (np.where(is_allowed, side, np.nan) for side in given.values)
        passing = greater(
            first, second, paired=given.paired, correction=settings.correction, alpha=settings.alpha
        )
        kind = "t test" if given.paired else "Welch test"
        test = f"a one-tailed {kind} ({settings.correction}, {settings.alpha:g})"
        if (count := np.count_nonzero(passing)) < MIN_EDGES:
            raise InputError(
                f"{given.title}: {count or 'no'} edge{'s pass' if count > 1 else ' passes'} "
                f"{test}, which is too few to bundle. That is the result; nothing was stored."
            )
        matrix = pair_matrix(passing)
        chosen = f"edges that pass {test}"
        if top and top < count:
            chosen = f"strongest of the {count} {chosen}"
    else:
        matrix, chosen = given.values, "strongest edges"
        top = top or (DEFAULT_TOP if given.recordings else None)
    edges, weights = strongest(matrix, allowed, top)
    description = f"{given.title}: the {len(edges)} {chosen}"
    return RawGraph(description, sites, edges, weights, given.layout)
