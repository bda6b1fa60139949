"""The paths that a pen takes through the letters of a cursive hand.

A path is a run of ``x,y`` points in x-heights, with the baseline at 0 and y upwards. The pen turns
sharply at a point that ends in ``!``, and is lifted at ``;``. A small letter's first path joins its
neighbours. Where a letter has several forms, the plainest comes last.
"""

from functools import cache

import numpy as np

_BOWL = ".68,.85 .45,1 .1,.68 .02,.2 .25,0 .55,.3"
_LOOP = ".05,.75 .38,1.5 .42,2.05 .2,2.05 .08,1.3"
_STEM = "-.05,1.95 .12,2.05! .08,1.2"
_ARCH = ".2,.62 .5,1 .68,.75 .66,.2 .8,0"

FORMS = {
    "a": [f"{_BOWL} .72,1! .7,.25 .86,0 1.02,.12"],
    "b": [
        f"{_LOOP} .07,.25 .3,0 .6,.3 .6,.85 .45,.95 .5,.72 .8,.72",
        f"{_STEM} .06,.1! .3,0 .68,.35 .66,.85 .42,.98 .1,.65",
    ],
    "c": [".58,.8 .42,1 .1,.72 .02,.25 .28,0 .62,.15"],
    "d": [
        f"{_BOWL} .68,.8 .5,1.5 .1,1.95 -.2,1.85",
        f"{_BOWL} .72,1 .78,1.95! .7,.9 .7,.22 .86,0 1.02,.12",
    ],
    "e": [".02,.42 .38,.6 .52,.88 .34,1 .08,.7 .04,.22 .28,0 .62,.16"],
    "f": [
        f"{_LOOP} .06,0 .04,-.85 .2,-1.05 .34,-.6 .1,.1! .5,.25",
        ".7,1.85 .5,2.08 .24,1.7 .17,.5 .1,-.6 -.15,-1 -.35,-.85;-.12,.95 .25,.98 .6,1",
    ],
    "g": [
        f"{_BOWL} .72,1! .7,0 .6,-.8 .28,-1.1 .1,-.8 .45,-.25 .92,.2",
        f"{_BOWL} .72,1! .72,0 .62,-.7 .25,-.98 -.1,-.75",
    ],
    "h": [f"{_LOOP} .05,0! {_ARCH} .98,.12", f"{_STEM} .05,0! {_ARCH} .98,.12"],
    "i": ["-.06,.75 .12,1! .08,.25 .22,0 .4,.12;.13,1.56 .2,1.46"],
    "l": [f"{_LOOP} .07,.28 .24,0 .46,.14", f"{_STEM} .07,.25 .22,0 .42,.12"],
    "m": [
        "-.1,.78 .08,1 .14,.7 .1,0! .24,.62 .5,1 .66,.75 .62,0! .76,.62 1.02,1 1.2,.75 1.18,.2 1.32,0 1.5,.12"
    ],
    "n": [f"-.1,.78 .06,1 .12,.7 .08,0! {_ARCH} .98,.12"],
    "o": [".48,1 .14,.78 .02,.3 .28,0 .62,.28 .68,.75 .48,1 .42,.85 .8,.78"],
    "p": ["-.06,.75 .12,1.1! .08,0 .04,-1! .1,.1 .24,.7 .55,1 .76,.65 .6,.15 .22,.02! .55,0 .9,.15"],
    "q": [f"{_BOWL} .72,1! .68,0 .66,-1.05! .76,-.2 .95,.2"],
    "r": [
        "-.05,.6 .1,1.1! .22,.9 .52,.9! .44,.28 .56,0 .76,.12",
        "-.1,.78 .06,1 .12,.7 .08,0! .2,.6 .42,1 .54,.86 .7,.9",
    ],
    "s": [
        "0,.45 .3,1.1! .36,.75 .56,.32 .36,0 .04,.14! .36,0 .72,.16",
        ".72,1.85 .52,2.08 .26,1.7 .18,.5 .1,-.6 -.15,-1 -.35,-.85",
        ".58,.86 .38,1 .12,.8 .3,.52 .54,.26 .3,0 0,.14",
    ],
    "t": ["0,.7 .16,1.5! .1,.8 .1,.22 .26,0 .48,.13;-.16,.98 .2,1 .58,1.04"],
    "u": ["-.06,.75 .1,1! .06,.28 .24,0 .52,.32 .68,1! .66,.25 .82,0 1,.12"],
    "v": ["-.12,.8 .06,1 .16,.55 .3,0! .6,.45 .66,.9 .52,.98 .56,.76 .85,.76"],
    "x": ["-.05,.82 .14,1 .36,.5 .58,.02 .82,.12;.74,1 .36,.5 -.1,-.15"],
    "y": ["-.06,.75 .1,1! .06,.28 .24,0 .52,.32 .68,1! .66,0 .56,-.8 .25,-1.1 .08,-.8 .42,-.25 .9,.2"],
    "A": ["-.2,.2 .05,0 .5,.7 1.1,2.05! 1.15,.9 1.2,.15 1.45,.05;.35,.75 .8,.85 1.35,.8"],
    "C": ["1.05,1.45 1.2,1.85 .85,2.05 .25,1.5 .05,.6 .45,0 1.1,.25"],
    "D": [".55,1.85 .45,.8 .3,.1 0,.05! .5,0 1.2,.35 1.42,1.2 1,1.95 .3,1.95 -.05,1.45"],
    "E": ["1.05,1.7 .8,2.05 .35,1.8 .4,1.3 .75,1.15! .25,.95 .05,.4 .45,0 1.1,.25"],
    "I": ["0,1.5 .25,1.95 .75,2.05! .62,1 .5,.2 .2,-.05 -.1,.2"],
    "L": [".1,1.1 .7,1.4 .98,1.95 .72,2.05 .5,1.3 .35,.3 .05,0 -.05,.2 .35,.15 .9,-.05 1.2,.12"],
    "M": ["-.2,.2 .05,0 .35,.8 .6,2! .75,1 .92,.1! 1.25,1.1 1.6,2! 1.6,1 1.62,.2 1.88,.05"],
    "N": ["-.2,.2 .05,0 .3,.8 .42,2! .8,1 1.15,0! 1.28,1.2 1.45,1.95 1.7,2"],
    "P": [".6,1.85 .5,.9 .38,.15 .05,.05;0,1.4 .3,1.95 .95,2 1.25,1.55 .95,1.05 .55,1"],
    "Q": [".85,2.05 .25,1.6 .05,.65 .5,0 1.15,.45 1.3,1.45 .85,2.05;.4,.25 .9,-.1 1.35,-.45"],
    "S": ["1.1,1.6 1.05,2 .6,2 .38,1.5 .75,.95 .95,.4 .5,0 0,.2 .05,.55"],
    "T": [".85,1.9 .75,.9 .62,.15 .25,.05;0,1.55 .25,2 .9,1.95 1.5,2.08"],
    ",": [".16,.12 .18,-.08 .02,-.38"],
    ".": [".1,.1 .18,.02"],
}

WORDS = """
ad aliqua anno apud aqua atque bene bonum breviter capitulum carta causa civitas contra corpus cuius cum
de debet dedit deinde dictum die domus dum ecclesia eius enim epistola ergo est et etiam ex exemplum
facere fecit fides filius finis folio forma fuit genus gratia habet haec hoc homo hymnus ibi idem igitur
in inter ipse item legere lex liber libra littera locus lux magna manus mensis modo multa natura nec nihil
nobis nomen non nunc omnia opus pagina pars pax per plus post prima pro propter quae quam qui quia quod
ratio regis res scriptum secundum sed semper sicut sigillum sine solidos sub sunt super syllaba tamen
tempore terra testis totum tunc ubi unde usque ut vel verbum vero via videlicet villa vita vox
""".split()  # noqa: SIM905


@cache
def paths_of(form: str) -> list[np.ndarray]:
    """A letter form as arrays of ``(x, y, sharp)`` rows, one for each time the pen is put down."""
    return [
        np.array([[*map(float, point.rstrip("!").split(",")), point.endswith("!")] for point in path.split()])
        for path in form.split(";")
    ]
