"""Compare two groups, or two conditions: a view of the model that has that one term."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.notices.notice import notice
from cohgraph.progress import in_steps, parts_of
from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.statistics.clusters import Cluster
from cohgraph.science.statistics.group_tests import outliers
from cohgraph.science.statistics.permutation import LEVEL, Design, holm
from cohgraph.science.statistics.two_sides import mean_difference
from cohgraph.selection import labelled
from cohgraph.selection.matched import Cohort
from cohgraph.selection.slots import Slot
from cohgraph.selection.subjects import by_pair, decibels, ends_of_pairs
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.declaring import shared
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.spaces import for_study
from cohgraph.study import Study
from cohgraph_queries.group_maps import GroupMap, group_map
from cohgraph_queries.models.fitting import fitted, inputs_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.robustness import checked
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.values import arranged
from cohgraph_queries.models.variables import Variables
from cohgraph_queries.models.verdicts import concluded
from cohgraph_queries.settings import CompareSettings, ModelSettings, Sides
from cohgraph_queries.sides import cohort_of_sides, on_side, pooling, selection_of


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
    design : Design
        The numbers of subjects, and the relabelings.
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
        A row per unit of that atlas and per pair of units, as in `summary`.
    topology : pandas.DataFrame or None
        If it was asked for, a row per graph measure, as in `summary`.
    model : Model
        The same result as a model, with its `summary` in sentences and its `verdicts`.
    """

    sides: Sides
    settings: CompareSettings
    detector: AnalysisSettings
    design: Design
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
    def names(self) -> tuple[str, ...]:
        return self.sides.names

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may bias the result."""
        return self.model.warnings

    @property
    def cohort(self) -> Model:
        """Its `layout` holds the common electrodes, and its `left_out` who was left out and why."""
        return self.model

    @property
    def outliers(self) -> list[str]:
        """The subjects whose map lies unusually far from the others of its side."""
        return list(self.subjects["subject"][self.subjects["outlier"]].unique())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as ``--format json`` prints it."""
        labels = self.model.layout.labels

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
            "simulated": self.model.simulated,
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
        }

    def checked(self) -> "Comparison":
        """The same with all checks, which are run now if it lacks them."""
        model = self.model.checked()
        settings = replace(self.settings, robust=model.settings.robust)
        return replace(self, model=model, settings=settings)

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
    if not (term := sides.factor):
        raise InputError("name the two sides, with --groups A B or --conditions A B.")
    slot = Slot(settings.band, (settings.timestep,), True, True, settings.topology)
    matching, testing, checking = parts_of(in_steps(progress), 1, 1, 6 * settings.robust)
    selection = selection_of(study, sides)
    inputs = inputs_of(selection.shelf, settings, sides, sides.levels, [term])
    cohort = cohort_of_sides(
        selection,
        sides,
        slot.places,
        measure=settings.measure,
        analysis=settings.analysis,
        as_stored=settings.as_stored,
        fewest=2,
    )
    (data,) = labelled.read(cohort, [slot], matching)
    terms = _terms(term, sides, settings, cohort)
    model = fitted(term, cohort, terms, [slot], [data], testing)
    design = terms.effects[term].sides
    assert design
    values = model.values.assign(**_of_subjects(data, terms.variables))
    first, second = (values[values[term] == name] for name in sides.names)
    tests = _differences(model.effects, [first, second], design)
    summary, links, topology = (
        tests[model.effects["family"] == own] for own in ("summary", "atlas", "topology")
    )
    summary.insert(len(summary.columns) - 2, "p_holm", holm(summary["p"].to_numpy()))
    if design.least_p < LEVEL <= (least := design.least_p * summary["p"].count()):
        model = replace(model, notices=(*model.notices, notice("Holm", least=least)))
    model = checked(replace(concluded(model, ()), inputs=inputs), cohort, [slot], checking)
    power = mean_difference(first["power_db"].to_numpy(), second["power_db"].to_numpy(), design)
    labels, pairs = cohort.layout.labels, ends_of_pairs(by_pair(data["value"]))
    if model.atlas:
        links.insert(1, "first", [first for first, _ in model.atlas.links])
        links.insert(2, "second", [second for _, second in model.atlas.links])
    maps = [
        group_map(on_side(data, sides, name), cohort, name, model.notices) for name in sides.names
    ]
    shown = [
        "side",
        "subject",
        "recordings",
        *summary["metric"],
        *topology["metric"],
        "map_distance",
    ]
    subjects = pd.concat(
        own.assign(side=name, outlier=outliers(own["map_distance"].to_numpy()))
        for name, own in zip(sides.names, (first, second), strict=True)
    )
    return Comparison(
        sides=sides,
        settings=settings,
        detector=model.detector,
        design=design,
        maps=maps,
        subjects=subjects[[*shown, "outlier", "power_db"]].reset_index(drop=True),
        summary=summary.reset_index(drop=True),
        size_t=model.scalp[term, slot.band, slot.timestep].to_numpy(),
        clusters=_clusters(model, "scalp", labels),
        pairs=pairs,
        components=_clusters(model, "connections", [(labels[i], labels[j]) for i, j in pairs]),
        distance=float(model.maps["statistic"][0]),
        distance_p=float(model.maps["p"][0]),
        power=asdict(power) | {"unit": unit} if (unit := maps[0].power_unit) else None,
        atlas=model.atlas,
        links=links if model.atlas else None,
        topology=topology.reset_index(drop=True) if settings.topology else None,
        model=model,
    )


def _terms(term: str, sides: Sides, settings: CompareSettings, cohort: Cohort) -> Terms:
    """The one term, with its levels in the order of the sides."""
    table, levels = cohort.recordings, {term: list(sides.names)}
    subjects = table.drop_duplicates("subject").set_index("subject")
    if sides.paired:
        between, within = subjects[[]], levels
    else:
        between, within = (
            pd.concat(subjects.loc[subjects[term] == name, [term]] for name in sides.names),
            {},
        )
    variables = Variables(table, between, within, list(pooling(table, sides)), order=levels)
    held = [f"{key}={value}" for key in ("group", "condition") if (value := getattr(sides, key))]
    chosen = {"where": (*held, *sides.where), "exclude": sides.exclude}
    asked = shared(
        settings, ModelSettings, bands=settings.band, timesteps=settings.timestep, **chosen
    )
    return Terms([(term,)], variables, asked)


def _of_subjects(data: xr.Dataset, variables: Variables) -> dict[str, Any]:
    """For each row of a model's values: how many recordings it is of, and their power."""
    power = decibels(data["power"].mean("electrode", keep_attrs=True))
    runs = data["runs"].to_series().groupby([data["cell"].values, data["subject"].values])
    counts = xr.zeros_like(data["threshold"]) + runs.transform("sum").to_numpy()[:, None]
    return {
        "recordings": arranged(counts, variables).ravel().astype(int),
        "power_db": np.nan if power is None else arranged(power, variables).ravel(),
    }


def _differences(effects: pd.DataFrame, values: list[pd.DataFrame], design: Design) -> pd.DataFrame:
    """Its p relabels only the subjects who have the measure."""
    first, second = values
    tests = pd.DataFrame(
        {"metric": name}
        | asdict(mean_difference(first[name].to_numpy(), second[name].to_numpy(), design))
        for name in effects["metric"]
    )
    p = tests["p"].where(effects["p"].notna())
    return tests.assign(p=p, p_corrected=np.maximum(effects["p_corrected"], p))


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
