"""Groups in time: their timelines, the course of a measure, and where FU membership is stable."""

from scipy.special import stdtrit

from cohgraph import InputError, counted, require_choice
from cohgraph_app.figures.axes import color_bar
from cohgraph_app.figures.colors import Scale, coherence_scale
from cohgraph_app.figures.effects import cell_plot
from cohgraph_app.figures.evolution import dynamic_colors, legend_scene
from cohgraph_app.figures.groups import value_map
from cohgraph_app.figures.scene import Scene, column, row, titled
from cohgraph_app.figures.timeline import timeline_scene
from cohgraph_queries import GroupCourse


def timelines_figure(course: GroupCourse) -> Scene:
    scale = coherence_scale(
        min(v.fu_map.threshold for one in course.timelines.values() for v in one.views)
    )
    scenes = [
        titled(timeline_scene(one, dynamic_colors(one), scale=scale), side, _members(course, side))
        for side, one in course.timelines.items()
    ]
    drawn = row([row(scenes, 24, top=True), color_bar(scale, "arcs: inter-FU coherence", 300)])
    detail = "the FUs of each side's mean matrices; cohgraph model tests their differences"
    return titled(
        column([drawn, legend_scene({}, 520)]), f"Group timelines, {_band(course)}", detail
    )


def course_figure(
    course: GroupCourse, metric: str, width: float = 520, height: float = 320
) -> Scene:
    require_choice("measure", metric, course.titles)
    if course.values[metric].isna().all():
        raise InputError(f'no subject has a value of "{metric}", as with a unit of one electrode.')
    own = course.values.groupby(["side", "timestep"], sort=False)[metric]
    margin = stdtrit(own.count() - 1, 0.975) * own.sem()
    means = (
        own.mean()
        .to_frame("estimate")
        .assign(ci_low=own.mean() - margin, ci_high=own.mean() + margin)
    )
    values = course.values[["side", "subject", "timestep", metric]]
    drawn = cell_plot(values, means.reset_index(), "timestep", ["side"], metric, width, height)
    return titled(drawn, f"{course.titles[metric]}, {_band(course)}", "thin lines: each subject")


def stability_figure(course: GroupCourse, size: float = 300) -> Scene:
    scale = Scale(0, 1, "viridis")
    maps = [
        titled(
            value_map(course.timelines[side].layout, values, scale, size),
            side,
            _members(course, side),
        )
        for side, values in course.stability.items()
    ]
    detail = "how much an electrode's major FU overlaps its major FU at the next timestep"
    drawn = row([*maps, color_bar(scale, "mean Jaccard overlap", size)])
    return titled(drawn, f"Stability of FU membership, {_band(course)}", detail)


def _band(course: GroupCourse) -> str:
    return next(iter(course.timelines.values())).views[0].network.band


def _members(course: GroupCourse, side: str) -> str:
    return counted(course.values["subject"][course.values["side"] == side].nunique(), "subject")
