"""Train the network of `auto`. Run again, it resumes from its last checkpoint."""

import argparse
import shutil
import time
from collections import deque
from dataclasses import replace
from pathlib import Path

import cv2
import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from training.export import export, imported
from training.faces import Library
from training.grime import stained_sheets
from training.loss import loss_of
from training.network import UNet
from training.notes import note_paths
from training.optimiser import Muon
from training.pictures import photographs, real_miniature
from training.rounds import ROUND, rounds
from training.schedule import FROZEN, PHASES, RELEASED, rate_at
from training.sheets import FAINTLY_BLEEDING, blank_paper, page_sheets
from training.typeset import typeset_sheets
from training.versos import verso_sheets

# So many batches give the ranges of the layers for 8 bits.
SAMPLE_BATCHES = 20
# A processor that has to emulate it is far faster without.
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def library_of(data: Path, seed: int) -> Library:
    clean = page_sheets(data, "clean")
    spotless = [sheet for name, sheet in clean.items() if name not in FAINTLY_BLEEDING]
    return Library(
        clean=spotless + [replace(clean[name], ground=None) for name in FAINTLY_BLEEDING if name in clean],
        bleeding=list(page_sheets(data, "bleed").values()),
        typeset=typeset_sheets(240, seed),
        papers=[blank_paper(sheet) for sheet in spotless],
        photographs=photographs(),
        miniature=real_miniature(data),
        versos=[],
        notes=note_paths(500, seed),
        stained=stained_sheets(spotless),
    )


def mean_of_rounds(folder: Path, first: int, last: int) -> dict[str, torch.Tensor]:
    states = [torch.load(folder / "rounds" / f"{step}.pt") for step in range(first, last + 1, ROUND)]
    return {name: sum(state[name] for state in states) / len(states) for name in states[0]}


def train(data: Path, folder: Path, seed: int, released: Path | None) -> None:
    library = library_of(data, seed)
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
    elif released:
        step = RELEASED
        shutil.copyfile(released, folder / f"{step}.onnx")

    def start_from(state: dict[str, torch.Tensor]) -> None:
        for each in network, average.module:
            each.load_state_dict(state)

    teachers = {phase.teacher for phase in PHASES}
    samples: deque[torch.Tensor] = deque(maxlen=SAMPLE_BATCHES)
    for first, phase in zip((0, *(phase.end for phase in PHASES)), PHASES, strict=False):
        if step >= phase.end:
            continue
        if phase.teacher:
            library.versos.clear()
            library.versos.extend(verso_sheets(data, folder / f"{phase.teacher}.onnx"))
        network.train(phase.end <= FROZEN)
        if step == RELEASED:
            start_from(imported(folder / f"{step}.onnx").state_dict())
            for optimiser in optimisers:
                optimiser.state.clear()
        if step == first and phase.mean_from:
            mean = mean_of_rounds(folder, phase.mean_from, step)
            kept = imported(folder / f"{phase.teacher}.onnx").state_dict()
            start_from({name: each + phase.kept * (kept[name] - each) for name, each in mean.items()})
        for batches in rounds(library, phase, step, seed):
            losses, start = torch.zeros(4), time.monotonic()
            for channels, bases, truth in batches:
                step += 1
                with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
                    outputs = network(channels, bases)
                loss = loss_of(*outputs, truth, phase.costs)
                network.zero_grad()
                loss.sum().backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 2, error_if_nonfinite=True)
                for optimiser, share in zip(optimisers, (not phase.mean_from, 0.25), strict=True):
                    optimiser.param_groups[0]["lr"] = share * rate_at(step)
                    optimiser.step()
                if step % 5 == 0:
                    average.update_parameters(network)
                losses += loss.detach() / ROUND
                samples.append(channels)
            if any(0 < each.mean_from <= step for each in PHASES):
                torch.save(average.module.state_dict(), folder / "rounds" / f"{step}.pt")
            if step in teachers:
                export(average.module, samples, folder / f"{step}.onnx")
            if step == PHASES[-1].end:
                export(average.module, samples, folder / "network.onnx")
            torch.save([step, *(part.state_dict() for part in parts)], draft := folder / "draft")
            draft.replace(checkpoint)
            print(
                f"step {step}: losses {losses.numpy().round(4)}, {time.monotonic() - start:.0f} s", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("folder", type=Path, help="where the checkpoint and network.onnx are kept")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--released", type=Path, help="the network.onnx of hsbleed 0.6.0, to go on from")
    options = parser.parse_args()
    (options.folder / "rounds").mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    train(options.data, options.folder, options.seed, options.released)


if __name__ == "__main__":
    main()
