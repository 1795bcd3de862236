"""Our results beside those of Cai (2013), as CSV:  compare.py four models, then their four tables of misfit."""

import sys

import sfcore

# For each test and quantity, the true value and his. For iterations and the mistie, less is better.
THESIS = {
    "flat": {"vs": (1500, 1494), "epsilon": (0.1, 0.1), "delta": (-0.1, -0.09), "iterations": (0, 10)},
    "dipping": {
        "vp": (3000, 3031),
        "vs": (1500, 1515),
        "epsilon": (0.2, 0.2),
        "delta": (0.1, 0.08),
        "iterations": (0, 11),
    },
    "syncline": {
        "vp": (1850, 1873),
        "vs": (925, 945),
        "epsilon": (0.1, 0.11),
        "delta": (-0.1, -0.11),
        "vp_gx": (0.05, 0.043),
        "vp_gz": (0.4, 0.42),
        "vs_gx": (0.025, 0.023),
        "vs_gz": (0.2, 0.21),
    },
    "grid": {"mistie": (0, 5), "iterations": (0, 9)},
}


def found(model_file: str, misfit_file: str) -> dict[str, float]:
    misfit, model = sfcore.read_table(misfit_file).columns("iteration", "tie"), sfcore.read_model(model_file)
    values = {"iterations": misfit["iteration"][-1], "mistie": misfit["tie"][-1]}
    for name, own in model.layers[1].properties.items() if isinstance(model, sfcore.LayeredModel) else ():
        values |= {name: own.along.values[0], f"{name}_gx": own.gx, f"{name}_gz": own.gz}
    return values


if __name__ == "__main__":
    print("test,quantity,true,thesis,sfcore")
    for (test, quantities), *files in zip(THESIS.items(), sys.argv[1:5], sys.argv[5:9], strict=True):
        ours = found(*files)
        for name, (true, his) in quantities.items():
            print(f"{test},{name},{true},{his},{ours[name]:.4g}")
