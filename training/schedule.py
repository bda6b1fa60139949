"""What the network learns from at each step: plain examples first, then ever more kinds."""

from dataclasses import replace

import numpy as np

from training.loss import Costs
from training.mix import Mix
from training.rounds import Phase

HARDER = Mix(
    0.12, spectral=0.33, unmixable=0.5, blank=0.12, blotted=0.07, display=0.04, pencil=0.1, marks=1.3
)
REAL = replace(HARDER, bleeding=0.1, versos=0.17, lent=0.08, solid=0.07, real_paint=0.35, broad=0.2)
CAREFUL = replace(REAL, pictures=0.18, second_ink=0.1, frames=0.03, fine=1.5)
VARIED = replace(CAREFUL, spectral=0.38, unmixable=0.6, blotted=0.04, corroded=0.09, headings=0.04)
SUBTLE = replace(VARIED, mirrored=0.02, slanted=0.12, faint=0.14, struck=0.12, washed=0.06, lent=0.05)
PENCILLED = replace(SUBTLE, pencil=0.17, versos=0.19, faint=0.11, lent=0.06)
RULED = replace(PENCILLED, ruled=0.12, frames=0.045)
PROFILED = replace(RULED, profiled=True, gutters=0.05, stamps=0.04, dots=1, struck=0.14, second_ink=0.12)
DIFFUSE = replace(PROFILED, diffuse=0.06)
HARSH = replace(DIFFUSE, harsh=0.12, diagonal=0.07, stamps=0.025)
MARGINS = replace(HARSH, notes=0.06, initials=0.035, stubs=0.03, gutters=0.04)
BALANCED = replace(MARGINS, blank=0.15, blotted=0.06, struck=0.16, bleeding=0.11, initials=0.03, stubs=0.025)
VEILED = replace(BALANCED, veiled=0.11, corroded=0.11)
NUMBERED = replace(VEILED, notes=0.09)
CRISP = replace(VEILED, notes=0.045, struck=0.2, diagonal=0.09)
GRIMY = replace(CRISP, grimy=0.16, struck=0.23, faint=0.13, bleeding=0.1, corroded=0.1)

# At first the amount itself is cautious. Later it is near the likeliest, and its safe share has the caution.
ONE_AMOUNT = Costs(9)
TWO_AMOUNTS = Costs(1.5, caution=9, gain=0.2, floor=0.015, power=0.7)
CAUTIOUS = replace(TWO_AMOUNTS, caution=14)

PHASES = (
    Phase(6800, 128, 10, (0.007, 0.007), Costs(3), Mix()),
    Phase(16_400, 128, 10, (0.006, 0.004545), ONE_AMOUNT, HARDER),
    Phase(19_400, 128, 10, (0.004545, 0.004031), ONE_AMOUNT, REAL, teacher=10_600),
    Phase(25_200, 160, 7, (0.004031, 0.003031), ONE_AMOUNT, CAREFUL, teacher=10_600),
    Phase(38_000, 160, 7, (0.003031, 0.0009), ONE_AMOUNT, VARIED, teacher=10_600),
    Phase(43_000, 192, 6, (0.0009, 0), ONE_AMOUNT, VARIED, teacher=10_600),
    Phase(47_800, 160, 10, (0.0022, 0.0022), TWO_AMOUNTS, SUBTLE, teacher=10_600),
    Phase(52_200, 160, 10, (0.002, 0.001542), CAUTIOUS, PENCILLED, teacher=46_000),
    Phase(65_000, 160, 10, (0.001542, 0), CAUTIOUS, RULED, teacher=46_000),
    Phase(70_000, 160, 10, (0.0016, 0.0014), CAUTIOUS, PROFILED, teacher=46_000),
    Phase(70_200, 160, 10, (0.0014, 0.001378), CAUTIOUS, PROFILED, teacher=46_000),
    Phase(80_600, 160, 10, (0.001378, 0.00034), CAUTIOUS, DIFFUSE, teacher=46_000),
    Phase(87_400, 160, 10, (0.0006, 0), CAUTIOUS, HARSH, teacher=46_000),
    Phase(91_000, 160, 10, (0.001, 0.001), CAUTIOUS, HARSH, teacher=46_000),
    Phase(97_600, 160, 10, (0.001, 0.000815), CAUTIOUS, MARGINS, teacher=87_400),
    Phase(101_200, 160, 10, (0.000815, 0.000724), CAUTIOUS, BALANCED, teacher=87_400),
    Phase(107_400, 160, 10, (0.000724, 0.000568), CAUTIOUS, VEILED, teacher=87_400),
    Phase(111_000, 160, 10, (0.000568, 0.000485), CAUTIOUS, NUMBERED, teacher=87_400),
    Phase(117_000, 160, 10, (0.000485, 0.000346), CAUTIOUS, CRISP, teacher=87_400),
    Phase(117_800, 160, 10, (0.002, 0), CAUTIOUS, CRISP, teacher=87_400, mean_from=101_400),
    Phase(124_400, 160, 10, (0.0009, 0.00057), CAUTIOUS, GRIMY, teacher=117_800),
    Phase(125_000, 160, 10, (0.002, 0), CAUTIOUS, GRIMY, teacher=117_800, mean_from=119_000, kept=0.4),
)
# Here the network is that of hsbleed 0.6.0. Training goes on from its 8 bits, so a run can start from them.
RELEASED = 117_800
# From this step on, batch normalisation keeps its statistics: those of so few examples are mostly noise.
FROZEN = 43_000
# The learning rate rises over this many steps, at the start and whenever it has fallen to nothing.
WARM_UP = 100


def rate_at(step: int) -> float:
    """The learning rate of a step, counted from 1."""
    first = max((phase.end for phase in PHASES if phase.end < step), default=0)
    phase = next(phase for phase in PHASES if phase.end >= step)
    rest = max((phase.end for phase in PHASES if phase.end < step and not phase.rates[1]), default=0)
    warmth = min((step - rest) / WARM_UP, 1)
    return warmth * float(np.interp(step, (first, phase.end), phase.rates))
