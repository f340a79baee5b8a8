"""The methods paragraph of a comparison, from the settings that were really used."""

from collections.abc import Callable, Iterable
from typing import Any

from cohgraph.comparability import band_range
from cohgraph.ingest_options import TRAITS
from cohgraph.science.measures import MEASURES
from cohgraph_queries.cohorts.cohort import mapped
from cohgraph_queries.cohorts.common_layout import COVERAGE
from cohgraph_queries.comparison import Comparison

_DETECTORS = {
    "mcb": "the maximal clique method (MCB; ten Caat et al. 2008)",
    "wb": "the watershed method (WB; ten Caat et al. 2007)",
    "iwb": "the improved watershed method (IWB; ten Caat et al. 2008)",
    "ccb": "the community clique method (CCB; Ji et al. 2018)",
}


def methods_paragraph(comparison: Comparison) -> str:
    """Write the methods of a comparison, from the settings that were really used.

    Parameters
    ----------
    comparison : Comparison
        As `compare` gives it.

    Returns
    -------
    str
        One paragraph for a paper.
    """
    return " ".join([_networks(comparison), _detection(comparison), _tests(comparison)])


def _networks(comparison: Comparison) -> str:
    cohort = comparison.cohort
    networks = [one.network for one in cohort.observations]
    steps = [
        traits["prose"].format(
            _values((used.get(name) for used in cohort.ingest_settings), traits.get("name", str))
        )
        for name, traits in TRAITS.items()
        if traits.get("prose") and any(name in used for used in cohort.ingest_settings)
    ]
    ranges = sorted({band_range(n.low, n.high).replace("-", " to ") for n in networks})
    when, prose = "the whole recording", MEASURES[cohort.measure].prose
    if comparison.settings.timestep:
        when = f"timestep {comparison.settings.timestep}"
    return (
        f"{prose[0].upper()}{prose[1:]} was averaged over the spectral lines of the "
        f"{comparison.settings.band} band ({' or '.join(ranges)}) for {when}, from "
        f"{_values(n.segments for n in networks)} segments per recording "
        f"({'; '.join(steps) or 'ready-made matrices'})."
    )


def _detection(comparison: Comparison) -> str:
    detector = comparison.detector
    thresholds = _values(mapped(one).threshold for one in comparison.cohort.observations)
    where = f" {comparison.cohort.redetection}," if comparison.cohort.shared else ""
    return (
        f"Functional units (FUs) were detected{where} with {_DETECTORS[detector.method]} at a "
        "coherence "
        f"threshold of {thresholds}; those of {detector.min_size} or more electrodes count as "
        "major. FU count, size and coherence are those of major FUs, and inter-FU coherence is "
        "the mean over all pairs of them. Dynamic FUs were tracked with a Jaccard weight of "
        f"{detector.jaccard_weight:g} and a least similarity of {detector.min_similarity:g} "
        "(Ji et al. 2017)."
    )


def _tests(comparison: Comparison) -> str:
    design, settings, (first, second) = comparison.design, comparison.settings, comparison.names
    drawn = f"{design.permutations:,} random relabelings (seed {design.seed})"
    count = f"all {len(design.relabelings):,} relabelings" if design.exact else drawn
    if design.paired:
        who = f"{design.first} subjects were compared between {first} and {second} by sign flips"
        sizes = "paired t intervals and Cohen's dz"
    else:
        groups = f"{design.first} {first} and {design.second} {second}"
        who = f"{groups} subjects were compared with Welch's t by shuffling labels"
        sizes = "Welch's t intervals and Hedges' g"
    return (
        f"{who}, over {count}; a subject's recordings were averaged first. Electrodes "
        f"({len(comparison.cohort.layout)}) and pairs ({len(comparison.pairs):,}) were used where "
        f"{COVERAGE:.0%} of each side had them. Summary measures have two-sided p values, Holm's "
        f"correction over the measures, {sizes}. FU size was tested by the t mass of clusters of "
        f"neighboring electrodes at p < {settings.cluster_p:g} (Maris and Oostenveld 2007), "
        f"and {MEASURES[settings.measure].label} by the "
        f"network-based statistic on the extent of components at p < {settings.edge_p:g} (Zalesky "
        "et al. 2010). Whole maps were compared by their variation of information (Meila 2007), "
        "between the sides against within them. No correction was made across these four "
        "families of tests, bands or timesteps."
        + " Band power, from Hann-tapered segments, was tested alike but apart."
        * bool(comparison.power)
    )


def _values(values: Iterable[object], name: Callable[[Any], str] = str) -> str:
    """One value, the range of several numbers, or several words."""
    distinct = set(values)
    numbers = sorted(value for value in distinct if isinstance(value, int | float))
    words = sorted("unset" if value is None else name(value) for value in distinct - set(numbers))
    ends = [f"{number:.4g}" for number in dict.fromkeys([*numbers[:1], *numbers[-1:]])]
    return " or ".join(filter(None, ["-".join(ends), *words]))
