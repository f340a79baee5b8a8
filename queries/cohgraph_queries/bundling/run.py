"""Bundle a raw graph from a study or a matrix, and write its hyperedges back."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id
from cohgraph.graph.bundlings import Bundling, RawGraph, bundling_batch
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import graded_lines
from cohgraph.science.arrays import (
    Bools,
    Floats,
    mean_present,
    pair_indices,
    pair_matrix,
    pair_values,
    symmetric,
)
from cohgraph.science.hyperedges import MIN_EDGES, Bundles, bundle_edges, cluster_count
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.science.mixing import Mixing, checked_mixing
from cohgraph.science.stability import bundling_stability
from cohgraph.science.statistics.two_sides import greater
from cohgraph.selection import labelled
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.confounds import require_fair, require_unconfounded
from cohgraph.selection.quality import noted
from cohgraph.selection.slots import Slot
from cohgraph.selection.subjects import (
    per_subject,
)
from cohgraph.settings.checking import require_name
from cohgraph.settings.declaring import shared
from cohgraph.spaces import for_study
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.bundling.mixing import cortex_mixing, scalp_mixing
from cohgraph_queries.bundling.raw_graphs import strongest
from cohgraph_queries.maps import read_network
from cohgraph_queries.settings import BundleSettings, Sides
from cohgraph_queries.sides import cohort_of_sides, on_side, pooling, selection_of

DEFAULT_TOP = 200


@dataclass(frozen=True, eq=False)
class _Values:
    """What a raw graph is chosen from: one matrix, or two sides' (subjects, pairs) arrays."""

    title: str
    sites: tuple[str, ...] | None
    values: Floats | tuple[Floats, ...]
    layout: Layout | None = None
    recordings: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    paired: bool = False
    caps: Sequence[Layout] = ()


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
        labels, mixing = _aligned(
            given, mixing or own_mixing(study, given.layout, given.recordings, given.caps)
        )
        allowed = mixing.tractable() if settings.mask else np.ones_like(mixing.matrix, dtype=bool)
        graph = _raw_graph(given, labels, allowed, settings)
        bundles = _cut(graph, mixing.matrix, settings)
        notices = list(given.notices)
        wanted = settings.count or cluster_count(settings.cutoff_limit, len(bundles.edges))
        if bundles.clusters != wanted:
            notices.append(notice("cluster count", reached=bundles.clusters, wanted=wanted))
        if isinstance(given.layout, Parcels):
            notices += _on_cortex(graph, mixing)
        # What is unset and came later is not recorded, so that earlier bundlings stay the same.
        asked = dataclasses.asdict(settings) | dataclasses.asdict(sides) | {"recording": recording}
        later = ("where", "exclude", "as_stored")
        result = Bundling(
            name or given.title.replace("#", "").replace(" ", "-").replace(",", ""),
            graph,
            mixing.matrix,
            bundles.labels,
            bundles.clusters,
            {key: value for key, value in asked.items() if value or key not in later},
            tuple(graded_lines(notices)),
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
    if "cutoff_limit" in changes:
        changes.setdefault("count", None)
    settings = shared(bundling.settings, BundleSettings, **changes)
    return _cut(bundling.graph, bundling.mixing, settings)


def _on_cortex(graph: RawGraph, mixing: Mixing) -> Iterator[Notice]:
    yield notice("template")
    if mixing.fidelity is not None and (count := (~mixing.tractable()[*graph.edges.T]).sum()):
        yield notice("unresolved", count=count)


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
    notices = [notice("zero lag", measure=measure)] if MEASURES[measure].includes_zero_lag else []
    if recording is not None:
        matrix = read_network(study, recording, band, timestep, measure).matrix
        layout = reading.layout(study.store, recording)
        notices += noted(study.store, [recording], [band])
        caps = list(reading.layouts(study.store, [recording], "Sensor").values())
        return _Values(
            f"{recording} {what}", layout.labels, matrix, layout, [recording], notices, caps=caps
        )
    slot = Slot(band, (timestep,))
    cohort = cohort_of_sides(
        selection_of(study, sides),
        sides,
        slot.places,
        measure=measure,
        analysis=None,
        as_stored=settings.as_stored,
        fewest=len(sides.names),
    )
    data = labelled.of_everyone(next(labelled.read(cohort, [slot])), cohort)
    each = (per_subject(on_side(data, sides, name)["value"]).to_numpy() for name in sides.names)
    values = tuple(own[:, 0, *pair_indices(len(cohort.layout))] for own in each)
    notices += [
        *cohort_notices(cohort, [slot]),
        *data.attrs["notices"],
        *pooling(cohort.recordings, sides),
    ]
    if sides.factor:
        require_fair(cohort, [band], notices)
        require_unconfounded(cohort.recordings, ["group"] if sides.groups else [], ())
    within = (sides.group or sides.condition) if sides.factor else None
    return _Values(
        title=" ".join(filter(None, [" over ".join(sides.names), within, what])),
        sites=cohort.layout.labels,
        values=values if sides.factor else pair_matrix(mean_present(values[0], axis=0)),
        layout=cohort.layout,
        recordings=list(cohort.recordings["recording"]),
        notices=[one for one in notices if one.bears_on != "fus"],
        paired=sides.paired,
        caps=cohort.caps,
    )


def own_mixing(
    study: Study, layout: Layout | None, recordings: Sequence[str], caps: Sequence[Layout]
) -> Mixing:
    if layout is None:
        raise InputError(
            "a matrix needs its mixing: --mixing, or --forward, --inverse and --labels."
        )
    if isinstance(layout, Parcels):
        return cortex_mixing(caps, layout)
    facts = reading.recording_facts(study.store, recordings)
    references = {row["settings"].get("reference", "none") for row in facts.values()}
    if len(references) > 1:
        raise InputError("the recordings differ in --reference, and so in mixing; make them agree.")
    return scalp_mixing(layout, references.pop())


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
            first,
            second,
            paired=given.paired,
            correction=settings.correction,
            alpha=settings.alpha,
            seed=settings.seed,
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
