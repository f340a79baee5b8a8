"""A comparison in words and tables, for the terminal, the explorer and the report."""

import numpy as np
import pandas as pd

from cohgraph import LEVEL, MEASURES, counted
from cohgraph_app.tabular import figure_text
from cohgraph_queries import Comparison


def headline(comparison: Comparison) -> str:
    sides, settings = comparison.sides, comparison.settings
    chosen = ", ".join(filter(None, [sides.group, sides.condition, *sides.where]))
    within = f" within {chosen}" if chosen else ""
    measure = "" if settings.measure == "coherence" else f" {MEASURES[settings.measure].label}"
    when = f"timestep {settings.timestep}" if settings.timestep else "whole recording"
    without = f", without {', '.join(sides.exclude)}" if sides.exclude else ""
    return (
        f"{' against '.join(comparison.names)}{within}: {settings.band}{measure}, "
        f"{when}, analysis {settings.analysis}{without}"
    )


def maps_verdict(comparison: Comparison) -> str:
    found = "they differ" if comparison.distance_p < LEVEL else "no significant difference"
    return f"{found} (p = {comparison.distance_p:.3g})"


def power_sentence(comparison: Comparison) -> str:
    """A difference in power can cause one in coherence, so it stands beside it."""
    if not (test := comparison.power) or pd.isna(test["p"]):
        return ""
    whole = " of the whole recording" * bool(comparison.settings.timestep)
    return (
        f"Power{whole}, {' minus '.join(comparison.names)}: {test['difference']:+.2f} dB "
        f"(95% interval {test['ci_low']:.2f} to {test['ci_high']:.2f}; p = {test['p']:.3g}, "
        "not corrected)."
    )


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """The summary measures, as text for people to read."""
    return _differences(comparison, comparison.summary, "p_holm", "p (Holm)")


def links_table(comparison: Comparison) -> pd.DataFrame:
    """The atlas's significant links, and at least the best; empty without an atlas."""
    if comparison.links is None:
        return pd.DataFrame()
    links = comparison.links.sort_values(["p_corrected", "p"])
    shown = links.head(max(1, int((links["p_corrected"] < LEVEL).sum())))
    return _differences(comparison, shown, "p_corrected", "Corrected p")


def _differences(
    comparison: Comparison, tests: pd.DataFrame, corrected: str, title: str
) -> pd.DataFrame:
    first, second = comparison.names
    return pd.DataFrame(
        {
            "Measure": comparison.titles[test["metric"]],
            "Subjects": f"{test['n_first']}, {test['n_second']}",
            f"Mean {first}": figure_text(test["mean_first"]),
            f"Mean {second}": figure_text(test["mean_second"]),
            "Difference": figure_text(test["difference"]),
            "95% interval": f"{figure_text(test['ci_low'])} to {figure_text(test['ci_high'])}",
            "dz" if comparison.design.paired else "g": figure_text(test["effect_size"]),
            "p": figure_text(test["p"]),
            title: figure_text(test[corrected]),
        }
        for test in tests.to_dict("records")
    )


def cluster_table(comparison: Comparison) -> pd.DataFrame:
    """The significant clusters and components; and of each kind, at least the strongest.

    Only a significant one is said to be higher on a side.
    """
    result = comparison.to_dict()
    rows = []
    label = MEASURES[comparison.settings.measure].label
    for test, key, members in (
        ("FU size", "clusters", "electrodes"),
        (label[0].upper() + label[1:] if label.islower() else label, "connections", "pairs"),
    ):
        for i, found in enumerate(result[key]):
            if i == 0 or found["p"] < LEVEL:
                extent = counted(len(found[members]), members.removesuffix("s"))
                higher = found["higher"] if found["p"] < LEVEL else "(not significant)"
                rows.append((test, higher, extent, figure_text(found["p"])))
    return pd.DataFrame(rows, columns=["Test", "Higher in", "Extent", "Corrected p"])


def pair_table(comparison: Comparison) -> pd.DataFrame:
    """The pairs of the significant components, the largest difference first."""
    cohort, (first, second) = comparison.cohort, comparison.names
    a, b = (np.nanmean(values[:, cohort.used_pairs], axis=0) for values in cohort.pair_values)
    rows = [
        (
            "-".join(cohort.layout.labels[i] for i in comparison.pairs[k]),
            comparison.names[found.sign < 0],
            a[k],
            b[k],
            a[k] - b[k],
            found.p,
        )
        for found in comparison.components
        if found.p < LEVEL
        for k in found.members
    ]
    columns = [
        "Pair",
        "Higher in",
        f"Mean {first}",
        f"Mean {second}",
        "Difference",
        "Corrected p of its cluster",
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: -abs(row[4])), columns=columns)
