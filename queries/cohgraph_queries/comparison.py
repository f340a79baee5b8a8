"""Compare two groups, or two conditions: a view of the model that has that one term."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.doubts import Doubt
from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.progress import in_steps, parts_of
from cohgraph.science.arrays import Floats, Ints, pair_indices
from cohgraph.science.statistics.clusters import Cluster
from cohgraph.science.statistics.group_tests import mean_difference, outliers
from cohgraph.science.statistics.permutation import LEVEL, Design, holm
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spaces import for_study
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Cohort
from cohgraph_queries.cohorts.gathering import gather_matched
from cohgraph_queries.cohorts.measures import LIFESPAN, band_power
from cohgraph_queries.cohorts.selection import inputs_of, select
from cohgraph_queries.group_maps import GroupMap, maps_of
from cohgraph_queries.models.fitting import fitted
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.robustness import checked
from cohgraph_queries.models.slots import Gathered, Slot
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.variables import Variables
from cohgraph_queries.models.verdicts import concluded
from cohgraph_queries.settings import CompareSettings, ModelSettings, Sides


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`. Every difference is the first side minus the second.

    Attributes
    ----------
    sides : Sides
        What was compared.
    settings : CompareSettings
        How it was tested.
    detector : AnalysisSettings
        How the FUs were detected.
    cohort : Cohort
        Its `layout` holds the common electrodes, and its `left_out` who was left out and why.
    design : Design
        The numbers of subjects, and the relabelings.
    warnings : tuple of str
        What may bias the result.
    maps : list of GroupMap
        One for each side.
    subjects : pandas.DataFrame
        A row per side and subject: its measures, and its map's mean distance to the others of its
        side, in nats.
    summary : pandas.DataFrame
        A row per measure: the means, their difference with a 95% interval, the effect size (Hedges'
        g between groups, Cohen's dz between conditions), p, Holm's p and `p_corrected`.
    size_t : ndarray, shape (electrodes,)
        The t of the FU size at each electrode.
    clusters : list of Cluster
        Clusters of those, strongest first. Their members index the layout.
    pairs : ndarray of int, shape (pairs, 2)
        The pairs of electrodes that were tested.
    components : list of Cluster
        Those of the network-based statistic, largest first. Their members index `pairs`.
    distance : float
        The mean distance between the sides' maps minus that within them, in nats.
    distance_p : float
        Its p.
    power : dict or None
        The difference in the whole recordings' band power, in dB re 1 `unit`, with the keys of a
        row of `summary`. It is in no corrected family. None if the recordings have no power.
    atlas : Atlas or None
        The one that was asked for.
    links : pandas.DataFrame or None
        A row per unit of that atlas and per pair of units, as in `summary`. Its `p_corrected` is
        corrected over them all, by the largest statistic.
    topology : pandas.DataFrame or None
        If it was asked for, a row per graph measure, as in `summary`.
    model : Model
        The same result as a model, with its `summary` in sentences and its `verdicts`.
    """

    sides: Sides
    settings: CompareSettings
    detector: AnalysisSettings
    cohort: Cohort
    design: Design
    warnings: tuple[str, ...]
    maps: list[GroupMap]
    subjects: pd.DataFrame
    summary: pd.DataFrame
    size_t: Floats
    clusters: list[Cluster]
    pairs: Ints
    components: list[Cluster]
    distance: float
    distance_p: float
    power: dict[str, Any] | None = None
    atlas: Atlas | None = None
    links: pd.DataFrame | None = None
    topology: pd.DataFrame | None = None
    model: Model = field(kw_only=True)

    @property
    def titles(self) -> dict[str, str]:
        """The title of each summary measure, by its name."""
        titles = dict(self.model.titles)
        titles[LIFESPAN] += " (all timesteps)" * bool(self.settings.timestep)
        return titles

    @property
    def names(self) -> tuple[str, str]:
        return self.cohort.sides[0].name, self.cohort.sides[1].name

    @property
    def outliers(self) -> list[str]:
        """The subjects whose map lies unusually far from the others of its side."""
        return list(self.subjects["subject"][self.subjects["outlier"]].unique())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as ``--format json`` prints it."""
        labels = self.cohort.layout.labels

        def described(cluster: Cluster) -> dict[str, Any]:
            higher = self.names[cluster.sign < 0]
            return {"higher": higher, "statistic": cluster.statistic, "p": cluster.p}

        return {
            "answer": list(self.model.summary),
            "verdicts": [asdict(verdict) for verdict in self.model.verdicts],
            **self.model.checking,
            "warnings": list(self.warnings),
            "first": self.names[0],
            "second": self.names[1],
            "paired": self.design.paired,
            "simulated": self.cohort.simulated,
            "settings": asdict(self.settings) | asdict(self.sides),
            "summary": self.summary.to_dict("records"),
            "power": self.power,
            "links": [] if self.links is None else self.links.to_dict("records"),
            "topology": [] if self.topology is None else self.topology.to_dict("records"),
            "clusters": [
                described(c) | {"electrodes": [labels[i] for i in c.members]} for c in self.clusters
            ],
            "connections": [
                described(c) | {"pairs": [[labels[i] for i in self.pairs[k]] for k in c.members]}
                for c in self.components
            ],
            "maps": {
                "statistic": self.distance,
                "p": self.distance_p,
                "outliers": self.outliers,
            },
            "subjects": self.subjects.to_dict("records"),
            "left_out": [asdict(entry) for entry in self.cohort.left_out],
        }

    def _repr_html_(self) -> str:
        return self.model._repr_html_()


def compare(
    study: Study,
    sides: Sides,
    settings: CompareSettings | None = None,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Compare two groups, or two conditions of the same subjects, with permutation tests.

    It tests the summary measures, FU size on the scalp, the connections, and the maps as wholes.

    Parameters
    ----------
    study : Study
        An open study.
    sides : Sides
        Two `groups` or two `conditions`.
    settings : CompareSettings, optional
        The band, the timestep, the analysis, and how to test.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    Comparison
        Read its `model.summary` and `model.caveats` first.

    Raises
    ------
    InputError
        If a side has fewer than two usable subjects, or the caps have too little in common.

    Examples
    --------
    >>> import cohgraph_queries as queries
    >>> result = queries.compare(study, queries.Sides(conditions=("closed", "open")))
    >>> result.summary.loc[0, ["metric", "p"]].tolist()
    ['mean_coherence', np.float64(0.0078125)]
    """
    settings = for_study(study, settings or CompareSettings())
    if len(sides.selections) != 2:
        raise InputError("name the two sides, with --groups A B or --conditions A B.")
    slot = Slot(settings.band, settings.timestep)
    gathering, testing, checking = parts_of(in_steps(progress), 1, 1, 6 * settings.robust)
    inputs = inputs_of(study, settings, sides)
    cohort, shelf = gather_matched(study, sides, settings, gathering)
    terms = _terms(study, sides, settings, cohort)
    (term,), counts = terms.terms[0], [len(side.subjects) for side in cohort.sides]
    order = np.arange(sum(counts)).reshape(1 + sides.paired, -1).T

    def gather(*_: object) -> Gathered:
        return Gathered(cohort, order)

    model = fitted(study, term, terms, [slot], gather, testing)

    design = Design(counts[0], counts[1], sides.paired, settings.permutations, settings.seed)
    values = [model.values[model.values[term] == side.name] for side in cohort.sides]
    tests = _differences(model.effects, values, design)
    summary, links, topology = (
        tests[model.effects["family"] == own] for own in ("summary", "atlas", "topology")
    )
    summary.insert(len(summary.columns) - 2, "p_holm", holm(summary["p"].to_numpy()))
    model = concluded(model, [*_holm_doubts(design, summary)])
    model = checked(study, replace(model, inputs=inputs), shelf, gather, checking)

    measured = band_power(study, cohort)
    decibels, unit = measured.overall, measured.unit
    power = asdict(mean_difference(decibels[0], decibels[1], design)) | {"unit": unit}
    labels = cohort.layout.labels
    pairs = np.transpose(pair_indices(len(labels)))[cohort.used_pairs]
    if model.atlas:
        links.insert(1, "first", [first for first, _ in model.atlas.links])
        links.insert(2, "second", [second for _, second in model.atlas.links])
    return Comparison(
        sides=sides,
        settings=settings,
        detector=model.detector,
        cohort=cohort,
        design=design,
        warnings=model.warnings,
        maps=maps_of(cohort, model.detector, measured),
        subjects=_subjects(cohort, values, [*summary["metric"], *topology["metric"]], decibels),
        summary=summary.reset_index(drop=True),
        size_t=model.scalp[term, *slot].to_numpy(),
        clusters=_clusters(model, "scalp", labels),
        pairs=pairs,
        components=_clusters(model, "connections", [(labels[i], labels[j]) for i, j in pairs]),
        distance=float(model.maps["statistic"][0]),
        distance_p=float(model.maps["p"][0]),
        power=power if unit else None,
        atlas=model.atlas,
        links=links if model.atlas else None,
        topology=topology.reset_index(drop=True) if settings.topology else None,
        model=model,
    )


def _terms(study: Study, sides: Sides, settings: CompareSettings, cohort: Cohort) -> Terms:
    """The one term, with its levels in the order of the sides."""
    names = [side.name for side in cohort.sides]
    groups = {subject: side.name for side in cohort.sides for subject in side.subjects}
    between = pd.DataFrame(
        {} if sides.paired else {"group": groups}, pd.Index(groups, name="subject")
    )
    table = select(study)[0]
    table = table[table["recording"].isin([one.recording for one in cohort.observations])]
    within = {"condition": names} if sides.paired else {}
    variables = Variables(table, between, within, [*cohort.left_out], [], order={"group": names})
    held = [f"{key}={value}" for key in ("group", "condition") if (value := getattr(sides, key))]
    shared = {
        f.name: vars(settings)[f.name] for f in fields(ModelSettings) if f.name in vars(settings)
    }
    slot = (settings.band,), (str(settings.timestep),)
    asked = ModelSettings(*slot, (*held, *sides.where), sides.exclude, **shared)
    return Terms([("condition" if sides.paired else "group",)], variables, asked)


def _differences(effects: pd.DataFrame, values: list[pd.DataFrame], design: Design) -> pd.DataFrame:
    """Its p relabels only the subjects who have the measure."""
    first, second = values
    tests = pd.DataFrame(
        {"metric": name}
        | asdict(mean_difference(first[name].to_numpy(), second[name].to_numpy(), design))
        for name in effects["metric"]
    )
    return tests.assign(p_corrected=np.maximum(effects["p_corrected"], tests["p"]))


def _clusters(model: Model, family: str, things: Sequence[object]) -> list[Cluster]:
    places = {thing: i for i, thing in enumerate(things)}
    return [
        Cluster(
            tuple(places[member] for member in row["members"]),
            row["sign"],
            row["statistic"] if family == "scalp" else row["size"],
            row["p"],
        )
        for row in model.clusters[model.clusters["family"] == family].to_dict("records")
    ]


def _subjects(
    cohort: Cohort, values: list[pd.DataFrame], metrics: list[str], decibels: list[Floats]
) -> pd.DataFrame:
    tables = []
    for side, own, power in zip(cohort.sides, values, decibels, strict=True):
        table = own[["subject", *metrics, "map_distance"]]
        table.insert(0, "side", side.name)
        table.insert(2, "recordings", [len(recordings) for recordings in side.subjects.values()])
        tables.append(
            table.assign(outlier=outliers(own["map_distance"].to_numpy()), power_db=power)
        )
    return pd.concat(tables, ignore_index=True)


def _holm_doubts(design: Design, summary: pd.DataFrame) -> Iterator[Doubt]:
    least = design.least_p * summary["p"].count()
    if design.least_p < LEVEL <= least:
        problem = f"No Holm-corrected p of a summary measure can fall below {least:.3g}"
        yield Doubt("Holm", problem, remedy="Use p_corrected.", bears_on="nothing")
