"""How much of the handwriting two binarizers find in the gray of z35, a real image of low contrast."""

import compose
import score
from results import markdown

import hsbleed

if __name__ == "__main__":
    folder = compose.data_folder(None) / "multispectral"
    gray = hsbleed.to_gray(folder / "z35").values
    stretched = (gray - gray.min()) / (gray.max() - gray.min())
    runs = {
        "`gatos`": (gray, {"method": "gatos"}),
        "`gatos`, on the gray stretched from black to white": (stretched, {"method": "gatos"}),
        "`sauvola`": (gray, {"method": "sauvola"}),
        "`sauvola`, on the gray brightened until its brightest is white": (
            gray / gray.max(),
            {"method": "sauvola"},
        ),
        "`sauvola` with `sauvola_k=0.1`": (gray, {"method": "sauvola", "sauvola_k": 0.1}),
    }
    truth = score.gray(score.read(folder / "z35.gt.png")) < 128
    rows = [
        (name, f"{hsbleed.score(hsbleed.segment(image, **options), truth).recall:.0f}")
        for name, (image, options) in runs.items()
    ]
    print(markdown(("run", "handwriting found, %"), rows))
