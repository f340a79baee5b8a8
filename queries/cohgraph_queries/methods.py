"""The methods paragraph of a comparison or a model, from the settings that were really used."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cohgraph.graph.atlases import Atlas
from cohgraph.head.cortex.parcels import DESIKAN_KILLIANY
from cohgraph.science.measures import MEASURES
from cohgraph.science.power import ALPHA_PEAK_HZ
from cohgraph.science.statistics.linear import UNEVEN
from cohgraph.science.statistics.permutation import Design
from cohgraph.selection.common_layout import COVERAGE
from cohgraph.selection.matching import Matching
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.bands import band_range
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.spectra.options import TRAITS
from cohgraph.words.lists import counted
from cohgraph_queries.comparison import Comparison
from cohgraph_queries.models.findings import Robustness
from cohgraph_queries.models.result import Model, Used
from cohgraph_queries.models.rhythms import PEAK

_DETECTORS = {
    "mcb": "the maximal clique method (MCB; ten Caat et al. 2008)",
    "wb": "the watershed method (WB; ten Caat et al. 2007)",
    "iwb": "the improved watershed method (IWB; ten Caat et al. 2008)",
    "ccb": "the community clique method (CCB; Ji et al. 2018)",
}
_TOPOLOGY = (
    "Topology was taken on the complete graph, with negative weights set to 0 and all divided by "
    "their mean: weighted clustering (Onnela et al. 2005), global efficiency (Latora and Marchiori "
    "2001), the modularity of the best of four runs of the Leiden algorithm (Traag et al. 2019), "
    "and the leaves of the maximum spanning tree per edge. Those four are a further family."
)
_CORRECTIONS = {
    "drift": "slow drift was subtracted as a cubic spline through the ends of the segments",
    "blinks": "blinks were estimated by a spatial filter and subtracted where they occurred "
    "(after Somers et al. 2018)",
    "heartbeat": "the heartbeat was regressed out, by the ECG and the mean beat",
    "mains": "the spectral lines of the mains were left out",
    "bridges": "pairs with a gel bridge were treated as missing",
}
_CHECKS = {
    "clean": "after cleaning",
    "laplacian": "under the surface Laplacian",
    "rest": "under the REST reference",
    "lagged": "in the debiased squared weighted phase lag index",
    "leave-one-out": "without the subject whose absence weakened it most",
    "electrode": "without the electrode whose absence weakened it most",
    "technique": "with any unbalanced facts of acquisition as covariates",
    "density": "FUs also at the same share of significant pairs in every network",
    "detector": "FUs also by another detector",
}
_OVER_BANDS = "Within each term, p was corrected over the bands by the largest statistic."


def methods_paragraph(comparison: Comparison | Model) -> str:
    """Write the methods of a comparison or a model, from the settings that were really used.

    Parameters
    ----------
    comparison : Comparison or Model
        As `compare` or `model` gives it.

    Returns
    -------
    str
        One paragraph for a paper.
    """
    model = comparison if isinstance(comparison, Model) else comparison.model
    outcome = model.terms.variables.outcome
    sentences = [
        _networks(model.used, model.settings.measure),
        _detection(model.used, comparison.detector, model.layout.noun),
    ]
    sentences = [_outcome(model, outcome)] if outcome else sentences
    if model.matching:
        sentences.insert(1, _matching(model.matching))
    sentences[:0] = _cleaning(model.used)
    if (model.recordings["status"] != "tested").any():
        sentences.insert(0, _losses(model))
    if model.layout.space == "cortex":
        sentences.insert(0, _cortex(model))
    if not outcome and model.values.filter([LIFESPAN]).notna().any(axis=None):
        sentences.append(_tracking(comparison.detector))
    sentences.append(_design(model))
    sentences += [_OVER_BANDS] if outcome else [_families(model), *model.outside]
    sentences += [_TOPOLOGY] * model.settings.topology
    if model.atlas:
        sentences.append(_atlas(model.atlas, set(model.terms.variables.recordings["recording"])))
    if isinstance(comparison, Comparison) and comparison.subjects["power_db"].notna().any():
        sentences.append("Band power, from Hann-tapered segments, was tested alike but apart.")
    if model.robustness:
        sentences.append(_checks(model.robustness))
    return " ".join(sentences)


def _outcome(model: Model, outcome: str) -> str:
    references = _values(own.get("reference") for own in model.used.ingest_settings)
    spectrum = (
        f"the mean spectrum of the {model.layout.noun}s (Hann-tapered; reference: {references})"
    )
    if outcome == PEAK:
        low, high = ALPHA_PEAK_HZ
        return f"The outcome was the highest peak from {low:g} to {high:g} Hz in {spectrum}."
    ranges = model.used.networks[["band", "low", "high"]].drop_duplicates().to_numpy()
    bands = ", ".join(f"{band} ({low:g} to {high:g} Hz)" for band, low, high in ranges)
    return f"The outcome was the power in {bands}, in dB, of {spectrum}."


def _losses(model: Model) -> str:
    counts = model.recordings["status"].value_counts()
    fates = {"excluded": "excluded", "left out": "left out for incomplete data", "tested": "tested"}
    parts = [
        f"{counts[status]} {'was' if counts[status] == 1 else 'were'} {words}"
        for status, words in fates.items()
        if status in counts
    ]
    return f"Of {counts.sum()} recordings, {', '.join(parts[:-1])} and {parts[-1]}."


def _cleaning(used: Used) -> Iterator[str]:
    count, done = len(used.ingest_settings), used.cleanings
    cleaned = sum(bool(own.get("clean")) for own in used.ingest_settings)
    if not cleaned:
        return
    whose = "The recordings" if cleaned == count else f"Of the {count} recordings, {cleaned}"
    yield f"{whose} were cleaned automatically of failing channels and outlying segments."
    if not done:
        return
    channels = [len(one.channels) for one in done]
    rejected = sum(one.rejected for one in done) / sum(one.segments for one in done)
    yield (
        f"That was {counted(sum(channels), 'channel')} in "
        f"{counted(sum(map(bool, channels)), 'recording')}, and {rejected:.1%} of the segments."
    )
    for name, words in _CORRECTIONS.items():
        if having := sum(bool(getattr(one, name)) for one in done):
            yield f"In {counted(having, 'recording')}, {words}."


def _cortex(model: Model) -> str:
    name, count = model.used.ingest_settings[0]["parcellation"], len(model.layout)
    whose = (
        "of the Desikan-Killiany atlas (Desikan et al. 2006)"
        if name == DESIKAN_KILLIANY
        else "of another parcellation"
    )
    return (
        "Sources were estimated on the cortex of the fsaverage template (Fischl et al. 1999), not "
        "on individual anatomy: from a three-layer boundary element model (Gramfort et al. 2013), "
        "by eLORETA with fixed orientations, white noise and a regularization of 1/9 "
        f"(Pascual-Marqui 2007). They were averaged by area within {count} parcels {whose}."
    )


def _matching(matching: Matching) -> str:
    parts = ["a subject's runs were pooled by their segments"] if matching.pooled else []
    if matching.segments:
        parts.append(f"{matching.segments} evenly spread segments were taken from each recording")
    if matching.electrodes:
        what = "parcels were computed from" if matching.on_cortex else "reference was taken over"
        parts.append(f"the {what} the same {matching.electrodes} electrodes")
    if matching.interpolated and matching.on_cortex:
        parts[-1] += f", less the up to {matching.most_interpolated} that a subject lacked"
    elif matching.interpolated:
        parts[-1] += (
            ", with those that a subject lacked interpolated by spherical splines for that alone "
            "(Perrin et al. 1989)"
        )
    if matching.mains:
        parts.append(f"the mains at {matching.mains_hertz} was left out of all")
    but = f", except in {counted(len(matching.unmatched), 'recording')}" * bool(matching.unmatched)
    return f"To make the recordings comparable, {'; '.join(parts)}{but}."


def _checks(robustness: Sequence[Robustness]) -> str:
    ran = {one.check for own in robustness for one in own.checks if one.holds is not None}
    ways = "; ".join(words for check, words in _CHECKS.items() if check in ran)
    return (
        f"Each finding was tested again ({ways}), and was said to hold if it kept its direction "
        "with an uncorrected p under 0.05."
    ) * bool(ran)


def _atlas(atlas: Atlas, recordings: set[str]) -> str:
    return (
        f"The measure was also averaged within and between {atlas.description}"
        f"{_origin(atlas, recordings)}. Those {len(atlas.links)} values are a further family, "
        "corrected by its largest statistic."
    )


def _origin(atlas: Atlas, recordings: set[str]) -> str:
    if not atlas.defined_by:
        return ""
    shared, where = recordings.intersection(atlas.defined_by), atlas.settings.get("where")
    chosen = f" (those with {' and '.join(where)})" if where else ""
    if shared == recordings:
        others = len(atlas.defined_by) - len(shared)
        chosen += f", in these and {counted(others, 'other recording')}" * bool(others)
        return f", found by CCB without regard to the tested groups or conditions{chosen}"
    if not shared:
        return f", found by CCB in other recordings{chosen}"
    return f", found by CCB in {len(shared)} of the {len(recordings)} tested recordings{chosen}"


def _networks(used: Used, measure: str) -> str:
    networks, prose = used.networks.replace({np.nan: None}), MEASURES[measure].prose
    steps = [
        traits["prose"].format(
            _values((own.get(name) for own in used.ingest_settings), traits.get("name", str))
        )
        for name, traits in TRAITS.items()
        if traits.get("prose") and any(name in own for own in used.ingest_settings)
    ]
    ranges = defaultdict(set)
    for band, low, high in networks[["band", "low", "high"]].drop_duplicates().to_numpy():
        ranges[band].add(band_range(low, high).replace("-", " to "))
    bands = ", ".join(
        f"the {band} band ({' or '.join(sorted(own))})" for band, own in ranges.items()
    )
    timesteps = sorted(set(networks["timestep"]))
    when = ", ".join(f"timestep {t}" if t else "the whole recording" for t in timesteps)
    return (
        f"{prose[0].upper()}{prose[1:]} was averaged over the spectral lines of {bands} for "
        f"{when}, from {_values(networks['segments'])} segments per recording "
        f"({'; '.join(steps) or 'ready-made matrices'})."
    )


def _detection(used: Used, detector: AnalysisSettings, noun: str) -> str:
    where = f" {used.redetection}," if used.redetection else ""
    share = 100 * (detector.density or 0)
    why = f", which kept the strongest {share:g}% of each network's pairs" if share else ""
    return (
        f"Functional units (FUs) were detected{where} with {_DETECTORS[detector.method]} at a "
        f"coherence threshold of {_values(used.networks['threshold'])}{why}; those of "
        f"{detector.min_size} or more {noun}s count as major. FU count, size and coherence are "
        "those of major FUs, and inter-FU coherence is the mean over all pairs of them."
    )


def _tracking(detector: AnalysisSettings) -> str:
    return (
        f"Dynamic FUs were tracked with a Jaccard weight of {detector.jaccard_weight:g} and a "
        f"least similarity of {detector.min_similarity:g} (Ji et al. 2017)."
    )


def _who_has(counts: Iterable[int], subjects: int) -> str:
    own = list(map(int, counts))
    if min(own, default=subjects) == subjects:
        return ""
    return f" Each measure was tested on the subjects who had it throughout ({_values(own)})."


def _other_terms(model: Model) -> str:
    terms = model.terms
    has_numbers = len(terms.variables.factors) < len(terms.variables.between.columns)
    centered = "Numbers were centered. " * has_numbers
    if len(terms.terms) == 1:
        return centered
    lacking = [
        f"{':'.join(term)} without {' or '.join(others)}"
        for term in terms.terms
        if (others := terms.lacking(term))
    ]
    if not lacking:
        return f"{centered}Each term was tested with all others in the model (type III). "
    return (
        f"{centered}Tests are of type III. A term within subjects was tested only with the "
        f"terms that the model crosses with it ({'; '.join(lacking)}). "
    )


def _second_null(has_slopes: bool, has_groups: bool) -> str:
    cases = ["for slopes"] * has_slopes
    cases += [f"where one group varied over {UNEVEN:g} times as much as another"] * has_groups
    wild = " The p of a slope is the larger of that and the p of a wild bootstrap." * has_slopes
    sized = (
        f" {', and '.join(cases).capitalize()}, clusters and a regression on the maps were also "
        "tested by shuffles that keep the size of each subject's residuals; the larger p is given."
    )
    return wild + sized * bool(cases)


def _design(model: Model) -> str:
    variables, terms = model.terms.variables, model.terms
    effects = list(terms.effects.values())
    shuffled = [one.hypothesis for one in effects if not one.hypothesis.flips]
    has_slopes = any(one.score is not None for one in shuffled)
    second = _second_null(has_slopes, any(h.score is None and h.cells.any() for h in shuffled))
    fewer = _who_has(model.effects.dropna(subset="p")["n"], len(variables.between))
    others = "remaining " * bool(model.matching and model.matching.pooled)
    averaged = f"a subject's {others}recordings were averaged first.{fewer}"
    if design := effects[0].sides:
        return f"{_two_sides(design, *terms.sides)}; {averaged}{second}"
    within = f", with {' and '.join(variables.within)} within subjects" * bool(variables.within)
    if variables.change:
        within += f", on each subject's change between two sessions ({variables.change})"
    statistic = "F itself"
    if any(one.hypothesis.cells.any() for one in effects):
        statistic = "a statistic that allows unequal variances (Welch 1951; Johansen 1980)"
    return (
        f"The model {model.formula}, with the terms {', '.join(model.relabelings)}, was fitted to "
        f"{len(variables.between)} subjects{within}; {averaged} {_other_terms(model)}Effects are "
        "given as the classical F and partial eta squared. Each p comes from "
        f"{_values(model.relabelings.values(), digits=9)} relabelings of whole subjects, the true "
        f"one included (seed {model.settings.seed}; Freedman and Lane 1983; Winkler et al. 2014), "
        f"of {statistic}.{second}"
    )


def _two_sides(design: Design, first: str, second: str) -> str:
    drawn = f"{design.permutations:,} random relabelings (seed {design.seed})"
    count = f"all {len(design.relabelings):,} relabelings" if design.exact else drawn
    if design.paired:
        who = f"{design.first} subjects were compared between {first} and {second}"
        return f"{who} by sign flips, over {count}, with two-sided p values and paired t intervals"
    return (
        f"{design.first} {first} and {design.second} {second} subjects were compared with Welch's "
        f"t by shuffling labels, over {count}, with two-sided p values and Welch's t intervals"
    )


def _families(model: Model) -> str:
    settings, sites = model.settings, f"{model.layout.noun}s"
    maps = "in a regression on those distances (McArdle and Anderson 2001)"
    if any(effect.sides for effect in model.terms.effects.values()):
        maps = "between the sides against within them"
    return (
        f"{sites.capitalize()} ({len(model.layout)}) and pairs were used where {COVERAGE:.0%} of "
        f"each cell had them. FU size was tested by the mass of clusters of neighboring {sites} "
        f"at p < {settings.cluster_p:g} (Maris and Oostenveld 2007), and "
        f"{MEASURES[settings.measure].label} by the network-based statistic on the extent of "
        f"components at p < {settings.edge_p:g} (Zalesky et al. 2010). Whole maps were compared by "
        f"their variation of information (Meila 2007), {maps}. Within each term, p was "
        "corrected by the largest statistic of each family of tests over all bands and timesteps, "
        "and then over the families by their least p under each relabeling (Westfall and Young "
        "1993)."
    ) + " No correction was made across terms." * (len(model.verdicts) > 1)


def _values(values: Iterable[object], name: Callable[[Any], str] = str, digits: int = 4) -> str:
    """One value, the range of several numbers, or several words."""
    distinct = set(values)
    numbers = sorted(value for value in distinct if isinstance(value, int | float))
    words = sorted("unset" if value is None else name(value) for value in distinct - set(numbers))
    ends = [f"{number:.{digits}g}" for number in dict.fromkeys([*numbers[:1], *numbers[-1:]])]
    return " or ".join(filter(None, ["-".join(ends), *words]))
