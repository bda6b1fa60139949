"""Training examples for the network that reads unmixed spectra."""

import cv2
import numpy as np

from hsbleed.segmentation.auto.channels import spectral_channels
from training import damage
from training.colours import GHOST, GRAIN, STAIN, unmixed
from training.damage import between
from training.examples import Examples, answers
from training.faces import Face, add_halo, add_second_ink, cut, cut_front, draw, reink, wipe
from training.sheets import Sheet, blur

# How often the rig is sharp and has little noise, as one with many bands has once they are averaged.
FINE_RIG = 0.75


class SpectralExamples(Examples):
    """Each is imaged in a few bands and unmixed, so its errors are those that unmixing really makes."""

    def __call__(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self.rng
        fine = rng.random() < FINE_RIG
        sheet = self._sheet(clean=rng.random() < (0.93 if fine else 0.4))
        mirrored = rng.random() < 0.1
        front = self._front(sheet, mirrored)
        back_sheet = sheet if rng.random() < 0.3 else self._sheet()
        back = cut(rng, back_sheet, front.stroke * between(rng, 0.7, 1.5), mirrored=not mirrored)
        reink(rng, back, front.level * between(rng, *((0.8, 1.25) if rng.random() < 0.75 else (1, 2.2))))
        share, spread = self._seepage(front.stroke, "spectral")
        share *= rng.random() > (0.12 if sheet.clean else 0.6)
        ghost = damage.seepage(rng, back.ink, back.level, share, spread)
        if share and rng.random() < 0.04:
            wipe(rng, front)

        marks = damage.marks(rng, front.level) + (
            damage.blots(rng, front.level) if rng.random() < 0.07 else 0
        )
        targets, weights = answers(front, ghost, marks)
        rest = front.own - front.ink
        # Off the text of a sheet with a ghost of its own, what is not fine grain is that ghost.
        real_ghost = 0 if sheet.clean else blur(rest, 1)
        stain = marks + front.shade * rng.uniform(0.3, 1.1)
        second = front.second_ink + np.zeros_like(ghost)
        layers = np.dstack(
            [front.ink - second, second, ghost + real_ghost, rest - real_ghost, stain, front.tint]
        )
        if rng.random() < 0.03:
            outside, beyond = damage.surroundings(rng)
            layers *= 1 - outside[..., None]
            layers[..., rng.choice([GHOST, GRAIN, STAIN])] += outside * beyond
            targets *= 1 - outside
        for _ in range(6):
            if planes := unmixed(rng, layers, front.level, front.stroke, fine):
                return spectral_channels(*planes, front.level * between(rng, 0.7, 1.25)), targets, weights
        return self()

    def _front(self, sheet: Sheet, mirrored: bool) -> Face:
        rng = self.rng
        front = cut_front(rng, sheet, rng.random() < 0.04, mirrored, as_scanned=0.8)
        # If the ink's spectrum ended at a set distance from the true edge, it would give that edge away.
        reach = np.ones((rng.choice([5, 7, 9, 13] if sheet.clean else [3, 5]),) * 2, "u1")
        front.ink = front.own.clip(0) * blur(cv2.dilate(front.text, reach), between(rng, 0.8, 2))
        level = front.level * between(rng, 0.6, 1.6) if rng.random() < 0.5 else between(rng, 0.5, 2)
        reink(rng, front, float(np.clip(level, 0.15, 3)))
        if rng.random() < 0.2:
            other = cut(rng, self._sheet(clean=True), front.stroke * between(rng, 0.5, 1.6), as_scanned=0.5)
            add_second_ink(rng, front, other, darkest=1.8)
        elif sheet.clean and rng.random() < 0.06:  # all in sight is in an ink other than the page's main one
            front.second_ink = front.ink
            front.level *= between(rng, 0.6, 3)
        if rng.random() < 0.04:
            draw(rng, front, damage.frame_line(rng, front.stroke))
        if rng.random() < 0.1:
            add_halo(rng, front)
        return front
