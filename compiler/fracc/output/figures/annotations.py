"""Names beside points, placed so that none prints over another."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.text import Annotation
from mpl_toolkits.mplot3d import proj3d

_SAME = 4  # printer's points; nearer than this, markers share one label
_GAP = 4
_CORNERS = ((1, 1), (-1, 1), (1, -1), (-1, -1))


def annotate(axes: Any, labels: Sequence[tuple[str, Any]], size: float = 11) -> None:
    """Call it once the limits are set."""
    if not labels:
        return
    axes.apply_aspect()
    places = _projected(axes, np.array([place for _, place in labels], float))
    spots = _in_points(axes, places)
    groups: dict[int, dict[str, None]] = {}
    for k, (text, _) in enumerate(labels):
        groups.setdefault(next((j for j in groups if np.hypot(*spots[j] - spots[k]) < _SAME), k), {})[text] = None
    look = {"textcoords": "offset points", "fontsize": size, "zorder": 6, "annotation_clip": False, "in_layout": False}
    names = {k: axes.annotate(", ".join(texts), places[k], (_GAP, _GAP), **look) for k, texts in groups.items()}
    axes.add_artist(_Placer(places, names))


def _projected(axes: Any, places: np.ndarray) -> np.ndarray:
    return np.array(proj3d.proj_transform(*places.T, axes.get_proj())[:2]).T if places.shape[1] == 3 else places


def _in_points(axes: Any, places: np.ndarray) -> np.ndarray:
    return axes.transData.transform(places) * 72 / axes.get_figure().dpi


class _Placer(Artist):
    """Draws nothing. It moves the names just before they are drawn, when the size of the axes is known."""

    def __init__(self, places: np.ndarray, names: Mapping[int, Annotation]) -> None:
        super().__init__()
        self._places, self._names = places, names
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Each name takes the first free corner of its point, or a row further."""
        axes: Any = self.axes
        spots = _in_points(axes, self._places)
        frame = axes.get_window_extent().get_points() * 72 / axes.get_figure().dpi
        taken = [np.array([spot - 2.5, spot + 2.5]) for spot in spots]
        paths = [np.transpose(line.get_data_3d()) if axes.name == "3d" else line.get_xydata() for line in axes.lines]
        all_ink = _in_points(axes, _projected(axes, np.vstack(paths)))
        for k, name in self._names.items():
            letters = re.sub(r"\\[a-z]+", "x", re.sub(r"[${}^_]|\\math[a-z]+", "", name.get_text()))
            size = float(name.get_fontsize())
            extent = size * np.array([0.6 * len(letters), 1])
            ink = all_ink[np.abs(all_ink[:, 0] - spots[k, 0]) < _GAP + extent[0] + 1]
            options = []
            for row, corner in itertools.product(range(3), map(np.array, _CORNERS)):
                offset = corner * (_GAP, _GAP + row * size)
                box = np.sort([spots[k] + offset, spots[k] + offset + corner * extent], axis=0)
                clashes = sum(((box[0] < other[1]) & (other[0] < box[1])).all() for other in taken)
                is_outside = (box[0] < frame[0]).any() or (box[1] > frame[1]).any()
                is_inked = ((box[0] - 1 < ink) & (ink < box[1] + 1)).all(axis=1).any()
                options.append((8 * clashes + 4 * is_outside + is_inked + 2 * row, offset, box))
            _, offset, box = min(options, key=lambda option: option[0])
            taken.append(box)
            name.set(position=offset, ha="left" if offset[0] > 0 else "right", va="bottom" if offset[1] > 0 else "top")
