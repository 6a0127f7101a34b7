"""The paper's panels: one look for each method, the paper's axes, and no curve out of sight."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import FULL_RUN

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.panels import panel_of, read_lines
from jhgsr_cli.bench.protocol.experiment import Axes, Curve
from jhgsr_cli.bench.views.curves import Line, Panel
from jhgsr_cli.bench.views.looks import looks_of
from jhgsr_cli.bench.views.plots import figure_of
from jhgsr_cli.methods.names import METHODS

FIG_1B = catalogue.experiment("n-graphs")


def panel(*means):
    lines = [
        Line(curve, ["1", "2", "3"], np.array(values, dtype=float), np.full(3, np.nan))
        for curve, values in zip(FIG_1B.curves, means, strict=False)
    ]
    return figure_of([panel_of(FIG_1B, lines)]).axes[0]


def test_a_method_has_one_colour_and_marker_of_its_own():
    looks = defaultdict(set)
    for experiment in catalogue.papers():
        lines = read_lines(FULL_RUN, experiment)
        handles = figure_of([panel_of(experiment, lines)]).axes[0].get_legend().legend_handles
        for line, handle in zip(lines, handles, strict=True):
            looks[line.curve.method].add((handle.get_color(), handle.get_marker()))
    assert all(len(look) == 1 for look in looks.values())
    colours, markers = zip(*(look.pop() for look in looks.values()), strict=True)
    assert len(set(colours)) == len(set(markers)) == len(looks) == 11


def dotted_limits(axes):
    return [line.get_ydata()[0] for line in axes.lines if line.get_linestyle() == ":"]


def test_curves_that_fit_get_the_papers_axis():
    axes = panel([0.1, 0.2, 0.3], [0.2, 0.3, 0.4])
    assert axes.get_ylim() == (0, 0.4) and not axes.get_legend().get_title().get_text()


def test_a_far_point_becomes_an_arrow_and_its_curve_is_marked():
    axes = panel([0.1, 0.2, 0.3], [0.2, 0.3, 0.9])
    assert axes.get_ylim() == (0, 0.4)
    assert [(text.get_text(), text.get_position()) for text in axes.texts] == [("↑", (3, 0.4))]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["JH-GSR", "SH-GSR †"]


@pytest.mark.parametrize("means", [[0.2, 0.3, 0.45], [0.7, 0.8, 0.9]])
def test_the_axis_widens_for_a_near_point_or_for_many(means):
    axes = panel([0.1, 0.2, 0.3], means)
    assert axes.get_ylim()[1] > max(means) and dotted_limits(axes) == [0.4] and not axes.texts


def test_a_curve_that_is_wholly_off_the_axis_leaves_the_panels_their_room():
    def one(*means):
        pairs = zip(FIG_1B.curves, means, strict=False)
        return panel_of(FIG_1B, [Line(c, ["1"], np.array([m]), np.zeros(1)) for c, m in pairs])

    figure = figure_of([one(0.1), one(0.1, 0.2), one(0.1, 0.2, 0.3, 9)])
    figure.draw_without_rendering()
    assert all(axes.get_position().width > 0.25 for axes in figure.axes)


def marks_of(axes):
    return [line for line in axes.lines if line.get_marker() != "None"]


def test_equal_curves_keep_their_places_and_each_marker_shows_around_the_next():
    axes = panel(*[[0.1, 0.2, 0.3]] * 3)
    marks = marks_of(axes)
    for mark in marks:
        assert mark.get_transform() == axes.transData
        assert mark.get_xydata().tolist() == [[1, 0.1], [2, 0.2], [3, 0.3]]
    assert len(marks) == 3 and max(np.diff([mark.get_markersize() for mark in marks])) <= -2


def test_fig_2b_has_a_colour_for_each_set_of_weights_and_says_its_trials():
    experiment = catalogue.experiment("sparsity")
    axes = figure_of([panel_of(experiment, read_lines(FULL_RUN, experiment))]).axes[0]
    first, second, *others = (mark.get_color() for mark in marks_of(axes))
    assert first != second and others == [first, second]
    assert axes.get_title().endswith("Means of 100 trials")


def test_the_authors_values_are_drawn_beside_ours():
    experiment = catalogue.experiment("authors-run")
    axes = figure_of([panel_of(experiment, read_lines(FULL_RUN, experiment))]).axes[0]
    drawn = [tuple(bar.lines[0].get_xydata()[0]) for bar in axes.containers]
    assert len(drawn) == 16 and (1000, 0.593) in drawn


def test_an_error_of_zero_leaves_a_logarithmic_axis_readable():
    experiment = catalogue.experiment("graph-similarity")
    exact = Line(experiment.curves[0], ["0.1", "0.2"], np.zeros(2), np.zeros(2))
    axes = figure_of([panel_of(experiment, [exact])]).axes[0]
    assert axes.get_ylim()[0] > 1e-5 and [text.get_text() for text in axes.texts] == ["↓", "↓"]


@pytest.mark.parametrize("is_log", [False, True])
def test_without_a_range_of_the_paper_equal_panels_share_one_that_shows_all(is_log):
    curves = [Curve(name, name, name) for name in "abcdefghij"]
    panels = [
        Panel(
            "",
            Axes("x", y_log=is_log),
            [Line(c, ["1", "2"], np.array([top / 9, top]), np.full(2, top)) for c in curves],
        )
        for top in (0.01, 40, 3, 2)
    ]
    panels[0].lines[0].means[0] = np.nan
    figure = figure_of(panels)
    ((low, high),) = {axes.get_ylim() for axes in figure.axes}
    assert len(figure.axes) == 4 and low < 0.001 and 80 < high < 200
    assert not any(axes.texts or axes.get_legend() for axes in figure.axes)
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()][:2] == ["a (failed where missing)", "b"]
    assert len({(one.get_color(), one.get_marker()) for one in legend.legend_handles}) == 10


def test_in_a_table_of_colours_an_error_of_zero_is_as_dark_as_the_least_other():
    line = Line(Curve("a", "a"), ["x", "y", "z"], np.array([0, 0.01, 0.5]), np.zeros(3))
    (axes,) = figure_of([Panel("", Axes("", y_log=True, named_points=True), [line])]).axes
    zero, least, most = map(tuple, axes.images[0].to_rgba(axes.images[0].get_array())[0])
    assert zero == least < most and [text.get_text() for text in axes.texts] == [
        "0.00",
        "0.01",
        "0.50",
    ]


def test_a_method_looks_the_same_in_every_figure_and_study():
    every = looks_of([*METHODS, "mine"])
    assert len({look.colour for look in every.values()}) == len(METHODS) + 1
    for name, look in every.items():
        assert looks_of([name, "s-gsr"])[name] == look
    assert looks_of(["J-GSR", "SH-GSR", "mine"]) == {
        name: every[name.lower()] for name in ("J-GSR", "SH-GSR", "mine")
    }
    assert len(set(looks_of(["NN", "nn"]).values())) == 2  # the figure's own, and an added one
