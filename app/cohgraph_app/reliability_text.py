"""Reliability as sentences and a table, for the terminal and the explorer."""

import pandas as pd

from cohgraph_app.tabular import to_text
from cohgraph_queries import POOR_ICC, Reliability

_GOOD_ICC = 0.75


def as_text(result: Reliability) -> str:
    parts = ["\n".join(answer(result)), f"Between halves\n{to_text(icc_table(result))}"]
    if result.sessions:
        title = (
            f"Between the sessions {', '.join(result.sessions)}, n = {_count(result, 'sessions_')}"
        )
        parts.append(f"{title}\n{to_text(icc_table(result, 'sessions_'))}")
    return "\n\n".join([*parts, "\n".join(footnotes(result))])


def answer(result: Reliability) -> list[str]:
    """Each measure's grade in its median band."""
    medians = result.table.groupby("metric", sort=False)["icc"].median().round(2)
    grades = {
        "Good": medians >= _GOOD_ICC,
        "Moderate": medians.between(POOR_ICC, _GOOD_ICC, inclusive="left"),
        "Poor": medians < POOR_ICC,
    }
    where = ", in the median band" * (result.table.dropna(subset="icc")["band"].nunique() > 1)
    lines = [f"How well each measure agrees between the halves of a recording{where}:"]
    for grade, has_it in grades.items():
        if named := [f"{result.titles[str(m)]} ({icc:z.2f})" for m, icc in medians[has_it].items()]:
            lines.append(f"{grade}: {', '.join(named)}.")
    if unknown := [result.titles[metric] for metric in medians.index[medians.isna()]]:
        lines.append(f"Too few recordings have it, or it does not vary: {', '.join(unknown)}.")
    return lines


def icc_table(result: Reliability, prefix: str = "") -> pd.DataFrame:
    """A row per measure and a column per band, each with the ICC and its interval."""
    rows = result.table
    cells = [
        "" if pd.isna(icc) else f"{icc:z.2f} ({low:z.2f} to {high:z.2f})"
        for icc, low, high in rows[[prefix + name for name in ("icc", "ci_low", "ci_high")]].values
    ]
    wide = rows.assign(cell=cells).pivot(index="metric", columns="band", values="cell")
    wide = wide.loc[rows["metric"].unique(), rows["band"].unique()].rename(index=result.titles)
    return pd.DataFrame(wide.rename_axis(index="Measure", columns=None).reset_index())


def footnotes(result: Reliability) -> list[str]:
    first = result.table.iloc[0]
    return [
        f"Each is ICC(A,1), of absolute agreement, with its 95% interval. Under {POOR_ICC} is "
        f"poor, and from {_GOOD_ICC} on is good.",
        f"A half has {first['segments']} segments, in {_count(result)} recordings; whole "
        "recordings agree better.",
        *["A blank: under half have it, or it hardly varies."]
        * bool(result.table["icc"].isna().any()),
        *([str(result.matching)] if result.matching else []),
    ]


def _count(result: Reliability, prefix: str = "") -> str:
    """How many have a measure, from the fewest to the most."""
    counts = result.table.loc[result.table[f"{prefix}icc"].notna(), f"{prefix}n"]
    return " to ".join(map(str, sorted({counts.min(), counts.max()}))) if len(counts) else "too few"
