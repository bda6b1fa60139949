"""How often each kind of example is made."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mix:
    """The share of examples of each kind. Kinds overlap."""

    bleeding: float = 0.14  # cut from a page with a real ghost
    versos: float = 0  # cut from a model-labelled verso
    lent: float = 0.04  # given the real ghost of another page
    spectral: float = 0.25  # in bands that differ more than red, green and blue do
    unmixable: float = 0  # of those, with a ghost that only its spectrum gives away
    blank: float = 0.09  # with nothing but the ghost in sight
    blotted: float = 0  # with a soft ghost that is darker than the ink
    display: float = 0  # with letters far bolder than the page's
    pencil: float = 0  # with faint, fine notes
    marks: float = 1  # a factor on the chances of ruling, foxing and stains
    solid: float = 0  # with the ghost of a picture or a solid area, and the verso to show it
    real_paint: float = 0  # of the miniatures, cut from a real one
    pictures: float = 0.14  # with a picture on this side
    second_ink: float = 0  # with a second ink, which a first look may take for the ghost
    frames: float = 0  # with a line ruled alike on both sides
    fine: float = 0  # how much more ruling, foxing and pencil count as content to harm than paint does
    corroded: float = 0  # with ink that has crept into the paper
    headings: float = 0  # with broad letters in another ink
    broad: float = 1  # how much a stain or a shadow counts as content to harm, beside a fine mark
    mirrored: float = 0.06  # photographed in a mirror, or from the wrong side of a film
    slanted: float = 0  # with writing that is made to lean, mostly backwards
    faint: float = 0  # with a faint ghost on smooth paper
    struck: float = 0  # with a pale ghost that is nearly as crisp as the ink
    washed: float = 0  # with a shadow or a wash of colour, besides those among the marks
    ruled: float = 0  # with ruling that runs along the lines of the ghost
    gutters: float = 0  # with shadows that lie on both sides
    stamps: float = 0  # with a patchy stamp
    dots: float = 0  # how much more a dot or a comma counts as text than a word does
    diffuse: float = 0  # with a ghost like the mottle of parchment, and the verso to show it
    harsh: float = 0  # scanned with so much contrast that the grain is coarse and the ink black
    diagonal: float = 0  # with lines of writing that run at any angle
    notes: float = 0  # with a number in blunt pencil
    initials: float = 0  # with letters broader than a heading's, on either side
    stubs: float = 0  # with the bands of shade that a binding has
    veiled: float = 0  # with so little contrast that the ink is as pale as a ghost often is
    grimy: float = 0  # with smudges, mottled stains or crumpled paper
    profiled: bool = False  # whether the profile of the page's ghost is given
