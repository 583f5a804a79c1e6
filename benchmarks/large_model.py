"""The main job's model: the shipped four-band config, trained on 100 simulated subjects with about 4,000 segments."""

import hashlib
import logging
import tempfile
from pathlib import Path

import streamer
from replay.simulator import CLASSES, simulate

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".benchmark_cache"
SUBJECTS, SECONDS, RATE = 100, 300, 500


def large_model(folder: Path = FOLDER) -> Path:
    """The model's file in `folder`. Building it takes minutes, so it is kept until the code that fills it changes."""
    sources = [
        ROOT / "configs" / "mi-kernel.toml",
        *ROOT.glob("nodes/mi_kernel/*.py"),
        *ROOT.glob("nodes/verdict/*.py"),
    ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()
    path = folder / f"large-{digest[:8]}.model"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            cohort = []
            for seed in range(SUBJECTS):
                label = CLASSES[seed % 2]
                file = simulate(seed, label, SECONDS, RATE).write_edf(Path(scratch, f"sim{seed:03}.edf"))
                cohort.append((file, file.stem, label))
            model = streamer.train(cohort)
        for stale in folder.glob("large-????????.model"):
            stale.unlink()
        model.save(path)
    return path


def describe(path: Path) -> str:
    arrays = streamer.load(path).fitted["score"].arrays
    return f"{len(arrays['sizes'])} subjects, {len(arrays['segments'])} segments"


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # the audit's remarks on a simulated cohort
    built = large_model()
    print(f"{built}: {describe(built)}, {built.stat().st_size / 1e6:.0f} MB")
