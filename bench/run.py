"""Times oprisk beside its peers, and writes the tables of docs/performance.md.

By default it first makes an environment under build/bench, with this checkout and each peer that
will install. Whatever is missing is skipped by name.
"""

import argparse
import contextlib
import os
import platform
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from speed.peers import PACKAGES

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = ROOT / "build" / "bench"
PEERS = PACKAGES.values()
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS", "NUMBA_NUM_THREADS")
# Each table is a function of that name, in this module of the package beside this file.
TABLES = {
    "automatic": "engines",
    "defaults": "engines",
    "recursions": "engines",
    "transforms": "engines",
    "point_masses": "point_masses",
    "search": "point_masses",
    "frontier": "frontier",
    "simulation": "simulation",
    "severities": "simulation",
    "inference": "inference",
    "splices": "splices",
    "assessment": "assessment",
    "commands": "assessment",
    "portfolios": "portfolios",
    "copula_totals": "copula_totals",
    "layers": "layers",
    "large_file": "large_file",
    "threads": "resources",
    "instruction_sets": "resources",
    "memory": "resources",
    "scaling": "resources",
    "start_up": "resources",
    "limits": "resources",
}
ON_ALL_CORES = {"large_file", "threads", "memory"}


def newest_python():
    """aggregate needs Python 3.12, so one is looked for if this is older."""
    for name in () if sys.version_info >= (3, 12) else ("python3.12", "python3.13"):
        path = shutil.which(name)
        if path and subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    return sys.executable


def set_up(interpreter):
    """The Python of an environment that has this checkout, and the peers that will install."""
    environment = OUTPUT / "environment"
    python = environment / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not environment.exists():
        subprocess.run([interpreter, "-m", "venv", environment], check=True)
    pip = [python, "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, f"{ROOT}[report,dask]", "pandas"], check=True)
    for peer in PEERS:
        if subprocess.run([*pip, peer], capture_output=True).returncode:
            print(f"{peer} does not install here, and is skipped", file=sys.stderr)
    if not shutil.which("Rscript"):
        print("actuar is skipped: install R with it (Debian: r-cran-actuar)", file=sys.stderr)
    return python


def machine():
    from importlib import metadata

    import oprisk as op

    versions = []
    for name in ["numpy", "scipy", *(peer.split("=")[0] for peer in PEERS)]:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    listing, info = Path("/proc/cpuinfo"), op.build_info()
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return (
        f"{found[1] if found else platform.machine()}, {info['threads']} cores, {info['simd']}; "
        f"{platform.system()}, {info['compiler']}, Python {platform.python_version()}; "
        f"{', '.join(versions)}."
    )


def measure(names, folder):
    """Each table's name and Markdown."""
    import importlib
    import warnings

    from speed import measuring

    warnings.simplefilter("ignore")  # the peers have many
    yield "machine", machine()
    for name in names:
        start = time.perf_counter()
        try:
            function = getattr(importlib.import_module(f"speed.{TABLES[name]}"), name)
            with contextlib.nullcontext() if name in ON_ALL_CORES else measuring.one_core():
                text = function(folder / "performance.png") if name == "frontier" else function()
        except (measuring.Missing, ImportError) as reason:
            measuring.note_skipped(f"the table {name}", reason)
        else:
            yield name, text
            print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    for name, reason in measuring.skipped.items():
        print(f"Skipped {name}: {reason}", file=sys.stderr)


def put_in_manual(name, text):
    page = ROOT / "docs" / "performance.md"
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page.write_text(block.sub(lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text("utf-8")), "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"all by default; of {', '.join(TABLES)}")
    parser.add_argument("--here", action="store_true", help="use this environment as it is")
    parser.add_argument("--python", help="the interpreter for a new environment")
    parser.add_argument("--manual", action="store_true", help="also rewrite the tables in docs/")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}; choose from {', '.join(TABLES)}")
    os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
    if not options.here:
        python = set_up(options.python or newest_python())
        return subprocess.run([python, __file__, "--here", *sys.argv[1:]]).returncode
    OUTPUT.mkdir(parents=True, exist_ok=True)
    with open(OUTPUT / "tables.md", "w", encoding="utf-8") as file:
        folder = ROOT / "docs" if options.manual else OUTPUT
        for name, text in measure(options.tables or TABLES, folder):
            for stream in sys.stdout, file:
                print(f"## {name}\n\n{text}\n", file=stream, flush=True)
            if options.manual:
                put_in_manual(name, text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
