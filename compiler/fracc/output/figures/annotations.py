"""Names beside points, placed so that none prints over another."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from mpl_toolkits.mplot3d import proj3d

_SAME = 4  # printer's points; nearer than this, markers share one label
_GAP = 4
_CORNERS = ((1, 1), (-1, 1), (1, -1), (-1, -1))


def annotate(axes: Any, labels: Sequence[tuple[str, Any]], size: float = 11) -> None:
    """Call it once the limits are set. Each label takes the first free corner of its point, or a row further."""
    if not labels:
        return
    figure = axes.get_figure()
    figure.get_layout_engine().execute(figure)
    axes.apply_aspect()
    places = np.array([place for _, place in labels], float)
    if places.shape[1] == 3:
        places = np.array(proj3d.proj_transform(*places.T, axes.get_proj())[:2]).T
    spots = axes.transData.transform(places) * 72 / figure.dpi
    frame = axes.get_window_extent().get_points() * 72 / figure.dpi
    taken = [np.array([spot - 2.5, spot + 2.5]) for spot in spots]
    paths = [line.get_xydata() for line in axes.lines]
    ink = axes.transData.transform(np.vstack(paths)) * 72 / figure.dpi
    groups: dict[int, dict[str, None]] = {}
    for k, (text, _) in enumerate(labels):
        groups.setdefault(next((j for j in groups if np.hypot(*spots[j] - spots[k]) < _SAME), k), {})[text] = None
    for k, texts in groups.items():
        text = ", ".join(texts)
        extent = size * np.array([0.6 * len(re.sub(r"\\[a-z]+", "x", re.sub(r"[${}^_]|\\math[a-z]+", "", text))), 1])
        options = []
        for row in range(3):
            for corner in map(np.array, _CORNERS):
                offset = corner * (_GAP, _GAP + row * size)
                box = np.sort([spots[k] + offset, spots[k] + offset + corner * extent], axis=0)
                clashes = sum(((box[0] < other[1]) & (other[0] < box[1])).all() for other in taken)
                is_outside = (box[0] < frame[0]).any() or (box[1] > frame[1]).any()
                is_inked = ((box[0] - 1 < ink) & (ink < box[1] + 1)).all(axis=1).any()
                options.append((8 * clashes + 4 * is_outside + is_inked + 2 * row, offset, box))
        _, offset, box = min(options, key=lambda option: option[0])
        taken.append(box)
        alignment = {"ha": "left" if offset[0] > 0 else "right", "va": "bottom" if offset[1] > 0 else "top"}
        axes.annotate(
            text,
            places[k],
            offset,
            textcoords="offset points",
            fontsize=size,
            zorder=6,
            annotation_clip=False,
            **alignment,
        )
