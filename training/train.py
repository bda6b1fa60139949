"""Train the network of `auto` from scratch. Run again, it resumes from its last checkpoint."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from training.examples import Mix
from training.faces import Library
from training.loss import loss_of
from training.network import UNet, export, export_mean
from training.optimiser import Muon
from training.pictures import photographs, real_miniature
from training.rounds import ROUND, Phase, rounds
from training.sheets import blank_paper, page_sheets
from training.typeset import typeset_sheets
from training.versos import verso_sheets

HARDER = Mix(
    0.12, spectral=0.33, unmixable=0.5, blank=0.12, blotted=0.07, display=0.04, pencil=0.1, marks=1.3
)
REAL = replace(HARDER, bleeding=0.1, versos=0.17, lent=0.08, solid=0.07, real_paint=0.35, broad=0.2)
CAREFUL = replace(REAL, pictures=0.18, second_ink=0.1, frames=0.03, fine=1.5)
FINAL = replace(CAREFUL, spectral=0.38, unmixable=0.6, blotted=0.04, corroded=0.09, headings=0.04)
PHASES = (
    Phase(6800, 128, 10, (0.007, 0.007), 3, Mix()),
    Phase(16_400, 128, 10, (0.006, 0.004545), 9, HARDER),
    Phase(19_400, 128, 10, (0.004545, 0.004031), 9, REAL),
    Phase(25_200, 160, 7, (0.004031, 0.003031), 9, CAREFUL),
    Phase(38_000, 160, 7, (0.003031, 0.0009), 9, FINAL),
    Phase(43_000, 192, 6, (0.0009, 0), 9, FINAL),
)
# The network of this step labels the versos, from both sides of their leaves.
TEACHER = 10_600
# The last network leaves too much ghost, and that of this step lifts too much else: it gets a quarter's say.
BOLDER = 38_400
WARM_UP = 100


def train(data: Path, folder: Path, seed: int) -> None:
    clean = page_sheets(data, "clean")
    papers = [blank_paper(sheet) for sheet in clean]
    library = Library(
        clean,
        page_sheets(data, "bleed"),
        typeset_sheets(240, seed),
        papers,
        photographs(),
        real_miniature(data),
        [],
    )

    torch.manual_seed(seed)
    network = UNet().to(memory_format=torch.channels_last)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.98), use_buffers=True)
    kernels = [each for name, each in network.named_parameters() if each.ndim == 4 and "head" not in name]
    others = [each for each in network.parameters() if all(each is not kernel for kernel in kernels)]
    optimisers = Muon(kernels, 0, decay=0.03), torch.optim.AdamW(others, weight_decay=0, fused=True)
    parts, step = (network, average, *optimisers), 0
    if (checkpoint := folder / "checkpoint.pt").exists():
        step, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    for first, phase in zip((0, *(each.end for each in PHASES)), PHASES, strict=False):
        if phase.mix.versos and not library.versos:
            library.versos.extend(verso_sheets(data, folder / f"{TEACHER}.onnx"))
        for batches in rounds(library, phase, step, seed):
            losses, start = torch.zeros(3), time.monotonic()
            for channels, bases, truth in batches:
                step += 1
                rate = min(step / WARM_UP, 1) * float(np.interp(step, (first, phase.end), phase.rates))
                with torch.autocast("cpu", torch.bfloat16):
                    outputs = network(channels, bases)
                loss = loss_of(*outputs, truth, phase.harm)
                network.zero_grad()
                loss.sum().backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 2, error_if_nonfinite=True)
                for optimiser, share in zip(optimisers, (1, 0.25), strict=True):
                    optimiser.param_groups[0]["lr"] = share * rate
                    optimiser.step()
                if step % 5 == 0:
                    average.update_parameters(network)
                losses += loss.detach() / ROUND
            if step in (TEACHER, BOLDER):
                export(average.module, folder / f"{step}.onnx")
            torch.save([step, *(part.state_dict() for part in parts)], draft := folder / "draft")
            draft.replace(checkpoint)
            export(average.module, draft)
            draft.replace(folder / "last.onnx")
            print(
                f"step {step}: losses {losses.numpy().round(4)}, {time.monotonic() - start:.0f} s", flush=True
            )
    export_mean([folder / f"{BOLDER}.onnx", *[folder / "last.onnx"] * 3], folder / "network.onnx")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("folder", type=Path, help="where the checkpoint and network.onnx are kept")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    train(options.data, options.folder, options.seed)


if __name__ == "__main__":
    main()
