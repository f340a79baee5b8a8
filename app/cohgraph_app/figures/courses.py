"""Groups in time: their timelines, the course of a measure, and where FU membership is stable."""

from cohgraph import LEVEL, InputError
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import counted
from cohgraph_app.figures.charts import opening
from cohgraph_app.figures.colors import Scale
from cohgraph_app.figures.effects import PICK, cell_plot, plain_means
from cohgraph_app.figures.evolution import timeline_key
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import Scene, column, row, titled
from cohgraph_app.figures.timeline import timeline_scene
from cohgraph_app.figures.values import value_map
from cohgraph_queries import GroupCourse


def timelines_figure(course: GroupCourse, width: float, *, color: str | None) -> Scene:
    by_region = color != "fu"

    def sides(each: float) -> list[Scene]:
        return [side_timeline(course, side, each, by_region=by_region) for side in course.timelines]

    drawn = row(sides(width), 16, top=True)
    if drawn.width > 2.3 * width:  # too many timesteps to stand side by side
        drawn = column(sides(2 * width))
    detail = (
        "The FUs of each side's mean matrices. Each side numbers its own. "
        f"Pale transitions may be noise: their corrected p over the subjects is over {LEVEL}."
    )
    key = timeline_key(next(iter(course.timelines.values())), drawn.width, by_region, links=True)
    return titled(column([drawn, key]), f"Group timelines, {_band(course)}", detail)


def side_timeline(course: GroupCourse, side: str, width: float, *, by_region: bool) -> Scene:
    drawn = timeline_scene(course.timelines[side], width, by_region=by_region, buttons=False)
    return titled(drawn, side, _members(course, side))


def course_figure(course: GroupCourse, width: float, *, metric: str | None) -> Scene:
    metric = metric or next(iter(course.titles))
    require_choice("measure", metric, course.titles)
    if course.values[metric].isna().all():
        raise InputError(f'no subject has a value of "{metric}", as with a unit of one electrode.')
    means = plain_means(course.values, ["side", "timestep"], metric)
    values = course.values[["side", "subject", "timestep", metric]].copy()
    who = values[["subject", "side", "timestep"]].to_dict("records")
    values[PICK] = [opening(**{str(key): value for key, value in own.items()}) for own in who]
    drawn = cell_plot(values, means, "timestep", ["side"], metric, width, max(0.55 * width, 200))
    return titled(drawn, f"{course.titles[metric]}, {_band(course)}")


def stability_figure(course: GroupCourse, size: float) -> Scene:
    scale = Scale(0, 1, "viridis")
    maps = []
    for side, values in course.stability.items():
        head = value_map(course.timelines[side].layout, values, scale, size)
        maps.append(titled(head, side, _members(course, side)))
    detail = "how much the major FU at a place overlaps the one there at the next timestep"
    drawn = row([*maps, color_bar(scale, "mean Jaccard overlap", size)])
    return titled(drawn, f"Stability of FU membership, {_band(course)}", detail)


def _band(course: GroupCourse) -> str:
    return next(iter(course.timelines.values())).views[0].network.band


def _members(course: GroupCourse, side: str) -> str:
    return counted(course.values["subject"][course.values["side"] == side].nunique(), "subject")
