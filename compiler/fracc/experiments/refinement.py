"""Labels on a plane, taken on a grid that is made finer along their borders."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_MOST_GROWTH = 2  # a border that needs more new points than this many times the grid's, as a fractal does, stays coarse

Judge = Callable[[np.ndarray], Sequence[str] | np.ndarray]  # the label for each row of two coordinates


@dataclass(frozen=True, eq=False)
class Chart:
    axes: Mapping[str, Sequence[float]]
    labels: np.ndarray  # of texts, by the first axis and then the second


def charted(axes: Mapping[str, Sequence[float]], judge: Judge) -> Chart:
    labels = judge(np.array(list(itertools.product(*axes.values()))))
    return Chart(axes, np.array(labels, object).reshape([len(values) for values in axes.values()]))


def refined(chart: Chart, judge: Judge, levels: int = 2) -> Chart:
    """Each level halves the cells. Only those with unlike corners are judged again, where the border may pass."""
    allowed = _MOST_GROWTH * max(chart.labels.size, 400)
    for _ in range(levels):
        old = chart.labels
        across, up = (np.interp(np.arange(2 * len(v) - 1) / 2, range(len(v)), v) for v in chart.axes.values())
        labels = old.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
        # The middles of the sides with unlike ends, and of the cells that have such a side.
        is_crossed = np.zeros(labels.shape, bool)
        is_crossed[1::2, ::2], is_crossed[::2, 1::2] = old[:-1] != old[1:], old[:, :-1] != old[:, 1:]
        is_crossed[1::2, 1::2] = is_crossed[1::2, :-1:2] | is_crossed[1::2, 2::2] | is_crossed[:-1:2, 1::2]
        if not is_crossed[1::2, 1::2].any() or is_crossed.sum() > allowed:
            break
        _judge_at(is_crossed, across, up, labels, judge)
        _judge_at(_beside_an_unlike_centre(labels) & ~is_crossed, across, up, labels, judge)
        chart = Chart(dict(zip(chart.axes, (across.tolist(), up.tolist()), strict=True)), labels)
    return chart


def _beside_an_unlike_centre(labels: np.ndarray) -> np.ndarray:
    """The middles of those sides that a border could bulge through."""
    found, centres = np.zeros(labels.shape, bool), labels[1::2, 1::2]
    for sides in (np.s_[1::2, :-1:2], np.s_[1::2, 2::2], np.s_[:-1:2, 1::2], np.s_[2::2, 1::2]):
        found[sides] |= labels[sides] != centres
    return found


def _judge_at(chosen: np.ndarray, across: np.ndarray, up: np.ndarray, labels: np.ndarray, judge: Judge) -> None:
    rows, columns = np.nonzero(chosen)
    if len(rows):
        labels[rows, columns] = judge(np.stack((across[rows], up[columns]), axis=1))
