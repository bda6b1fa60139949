"""Finds the four edges of the leaf, beyond which the picture is plain and has no writing."""

from typing import NamedTuple

import cv2
import numpy as np

from hsbleed.page.overview import RIM, WINDOW, Overview, channel_mean, distance

# Colours are logarithms. A step of this much over three cells is an edge: shading is gentler.
EDGE = 0.04
# An area this much darker than the paper is black. Shadows and stains are lighter.
BLACK = 0.75
# A background that is darker by less than this is a stain or a shadow.
MIN_DARKER = 0.15
# An edge is faint if what lies beyond is darker, or brighter, by less than this.
FAINT_DARKER, FAINT_BRIGHTER = 0.4, 0.15
# Unlike paint, backing varies along the edge by less than this, plus this share of its contrast.
PLAIN, PLAIN_SHARE = 0.08, 0.13
# This share of a line beyond the edge differs from the paper.
MIN_DIFFERENT_SHARE = 0.85
# An edge makes this share of its step within three cells. Shadows and stains have softer edges.
MIN_SHARP_SHARE = 0.6
# An area belongs to the leaf if it has this many cells of writing.
MIN_WRITTEN_CELLS = 15
# A much darker area, such as a speckled book block, also needs the first share of all writing.
# A brighter area, such as a mount with a caption, needs the second share.
DARK_AREA_SHARE, BRIGHT_AREA_SHARE = 0.015, 0.04
# A ruler or a label on the backing has less than this share of all writing.
MAX_LABEL_SHARE = 0.15
# The gap between the leaf and a label runs along this share of the leaf. A ruled line is shorter.
MIN_GAP_SHARE = 0.93
# Beyond the edge this share of the lines is plain, unless the backing shows again behind a chart.
MIN_PLAIN_LINES = 0.75


class _Edge(NamedTuple):
    row: int
    colours: list[np.ndarray]
    faint: bool


def beyond_edges(view: Overview, core: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the cells beyond the edges of the leaf around `core`, and the colours found there."""
    angle = (cv2.minAreaRect(cv2.findNonZero(core.view("u1")))[2] + 45) % 90 - 45
    turn = cv2.getRotationMatrix2D((0, 0), angle if abs(angle) > 0.2 else 0, 1)
    height, width = core.shape
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ turn[:, :2].T
    turn[:, 2] = -corners.min(axis=0).round()
    size = np.ptp(corners, axis=0).round().astype(int).tolist()

    written = view.writing > 0
    upright = [
        np.atleast_3d(cv2.warpAffine(planes, turn, size, flags=cv2.INTER_NEAREST))
        for planes in (np.dstack([np.ones_like(core), core, written]).view("u1"), view.background)
    ]
    edges = {}
    for quarter in range(4):
        masks, ground = (np.rot90(planes, quarter) for planes in upright)
        rows, columns = (np.flatnonzero(masks[..., 1].any(axis=axis)) for axis in (1, 0))
        if not rows.size:
            continue
        at = np.s_[(rows[0] + rows[-1]) // 2 :, columns[0] : columns[-1] + 1]
        seen, in_core, marked = np.moveaxis(masks[at], 2, 0).astype(bool)
        if edge := _edge(seen, in_core, marked, ground[at], int(written.sum())):
            edges[quarter] = edge._replace(row=at[0].start + edge.row)
    off, backings = np.zeros(size[::-1], "u1"), []
    for quarter, edge in edges.items():
        # Backing continues around a corner. A faint band on its own may be tape or a highlighter.
        if not edge.faint or {(quarter - 1) % 4, (quarter + 1) % 4} & set(edges):
            np.rot90(off, quarter)[edge.row :] = 1
            backings += edge.colours
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(off, turn, (width, height), None, flags, cv2.BORDER_REPLICATE).view(bool), backings


def _edge(
    seen: np.ndarray, core: np.ndarray, written: np.ndarray, ground: np.ndarray, all_writing: int
) -> _Edge | None:
    """Search down from the middle of the leaf. Return the first row outside it, and the colours beyond."""
    count = int(np.argmin(np.r_[seen.mean(axis=1) > 0.2, False]))
    columns = np.flatnonzero(core.any(axis=0))[::3]
    if count < WINDOW or not columns.size:
        return None
    lines, shown = ground[:count, columns], seen[:count, columns]
    # Each cell is compared with the leaf's paper just before it.
    last = np.maximum.accumulate(np.arange(count)[:, None] * core[:count, columns])
    before = last[(np.arange(count) - 3).clip(0)]
    papers = np.maximum(
        *(np.take_along_axis(lines, (before - back).clip(0)[..., None], 0) for back in (0, 3))
    )
    change = np.stack([_quantiles(each, shown, 0.5) for each in np.moveaxis(lines - papers, 2, 0)], axis=1)
    tones = np.stack([_quantiles(each, shown, 0.5) for each in np.moveaxis(lines, 2, 0)], axis=1)
    contrast, darker = distance(change, 0), channel_mean(change) < 0
    least = np.where(darker, MIN_DARKER, EDGE)
    difference = _quantiles(distance(lines, papers), shown, 1 - MIN_DIFFERENT_SHARE)
    differs = difference > np.maximum(least, contrast / 2)
    # Uneven light affects the leaf and the backing equally.
    spreads = (
        _quantiles(distance(lines, usual), shown, 0.7) for usual in (tones[:, None], papers + change[:, None])
    )
    plain = np.minimum(*spreads) < PLAIN + PLAIN_SHARE * contrast
    steps = distance(lines[3:], lines[:-3]) * shown[3:]

    passed = np.flatnonzero(np.r_[True, (written & core).any(axis=1)])[-1] - 1
    for row in map(int, np.flatnonzero((differs & plain)[:-1] & differs[1:])):
        if row <= passed:
            continue
        # The first line may straddle the edge.
        pure = row + int(contrast[row + 1] > contrast[row])
        tone, paper = tones[pure], tones[pure] - change[pure]
        near = np.clip(contrast[pure] / 2, EDGE, 3 * PLAIN)
        same_tone = plain[pure:] & (distance(tones[pure:], tone) < near)
        marks, bare = (
            written[row:count] & (distance(ground[row:count], each) < near) for each in (tone, paper)
        )
        # More writing on paper is a margin beyond a ruled line, or the next page. On backing, it is a label.
        label = (
            same_tone[-1]
            and np.mean(distance(lines[pure], tone) < near) > MIN_GAP_SHARE
            and bare.sum() < MAX_LABEL_SHARE * all_writing
        )
        marks = (marks if label else marks | bare).sum(axis=1)
        share = DARK_AREA_SHARE * (contrast[pure] > FAINT_DARKER) if darker[pure] else BRIGHT_AREA_SHARE
        if marks.sum() > max(MIN_WRITTEN_CELLS, share * all_writing):
            passed = row + np.flatnonzero(marks)[-1]
            continue
        whole = max(contrast[pure], distance(tones[min(row + 4, count - 1)], paper))
        step = np.median(steps[max(0, row - 3 * WINDOW) : row + 2].max(axis=0))
        sharp = step > max(MIN_SHARP_SHARE * whole, least[pure]) or whole > BLACK
        beyond = np.s_[row : max(row + 2, count - RIM)]
        ruled = darker[pure] and np.mean(distance(tones[beyond], paper) < EDGE) > 1 - MIN_PLAIN_LINES
        if sharp and (same_tone[-1] or (plain[beyond].mean() > MIN_PLAIN_LINES and not ruled)):
            faint = all(-FAINT_DARKER < each < FAINT_BRIGHTER for each in channel_mean(change[pure:]))
            return _Edge(row, [tone] if same_tone[-1] or not plain[-1] else [tone, tones[-1]], faint)
    return None


def _quantiles(values: np.ndarray, among: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile of each row of `values`, inside the mask `among`."""
    ordered = np.sort(np.where(among, values, 1e3), axis=1)
    return ordered[np.arange(len(ordered)), (share * among.sum(axis=1)).astype(int)]
