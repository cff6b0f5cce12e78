"""Write a release's files into a new folder, with that release installed.

PYTHONPATH=tests python tests/released/write.py tests/released/COMMIT
"""

import json
import os
import pickle
import shutil
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import powernet_ext as pn
from powernet_ext import _cli, _native
from powernet_ext.nn._training import Trainer
from released import recipes, surface


def powernet(command, status=0):
    try:
        _cli.main(command.split())
    except SystemExit as stop:
        assert stop.code == status, command


def write_inputs():
    gains = pn.Scenario(4, 2, 1.0).sample(12, seed=1, dtype=float)
    np.save("gains.npy", gains)
    rows = 10 * np.log10(gains[0].reshape(4, 8).T[:7])
    lines = [f"ue{n}," + ",".join(f"{db:.1f}" for db in row) for n, row in enumerate(rows)]
    Path("flat.csv").write_text("\n".join(["user,a,b,c,d", *lines, ""]))
    rows = 10 * np.log10(gains[0, ..., 0])
    lines = [f"p{n}," + ",".join(f"{db:.1f}" for db in row) for n, row in enumerate(rows)]
    Path("pairs.csv").write_text("\n".join(["link,p0,p1,p2,p3", *lines, ""]))
    return gains


def write_trainings():
    def cut(trainer, step=Trainer._take_step):
        if trainer.step == recipes.STEPS_BEFORE_THE_CUT:
            raise RuntimeError("power cut")
        step(trainer)

    for name, command in recipes.TRAININGS.items():
        powernet(f"{command} -o {name}.safetensors")
        Path(f"{name}.checkpoint").unlink()
        Path(f"{name}.png").unlink()
        with mock.patch.object(Trainer, "_take_step", cut):
            powernet(f"{command} -o {name}.safetensors", status=2)


def main(folder):
    folder.mkdir()
    os.chdir(folder)
    gains = write_inputs()
    for name, command in recipes.solves().items():
        for suffix in recipes.FORMATS:
            powernet(f"{command} -o {name}-solution.{suffix}")
    powernet(recipes.GENERATE)
    write_trainings()
    Path("set", recipes.MISSING_SHARD).rename(recipes.MISSING_SHARD)
    powernet("export powernet.safetensors --antennas 100 -o powernet.onnx")

    models = {name: pn.load_model(f"{name}.safetensors") for name in recipes.MODELS}
    system = pn.System(antennas=100)
    np.savez("data_mw.npz", **{n: m.predict(gains, system).data_mw for n, m in models.items()})
    np.savez("samples.npz", **recipes.samples())
    Path("values.pickle").write_bytes(
        pickle.dumps(recipes.values(gains) | recipes.later_values(gains))
    )
    Path("models.pickle").write_bytes(pickle.dumps(models))
    for name, listing in {"signatures": surface.signatures(), "flags": surface.flags()}.items():
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in listing.items())
        Path(f"{name}.json").write_text(f"{{\n{rows}\n}}\n")
    Path("powernet").mkdir()
    for header in ("powernet.h", "export.h"):
        shutil.copy(Path(_native.__file__).parent / "include" / "powernet" / header, "powernet")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
