"""Coverage, false rulings and power of every method, regime by regime.

    python validation/grid.py --out results/validation [--rounds 10] [--only TEXT] [--part 0/2]

Each draw is appended to ``cache/`` in that folder as it ends, so a run can be stopped and resumed,
or shared between processes with ``--part``. The tables are rewritten from all draws so far. A
method without any keeps its rows, so ``--only "method='simulation'"`` renews just that one.
"""

import argparse
import json
import time
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pandas as pd
from grid_regimes import TABLES, Regime, draw_data, learn_from, regimes, truth_of
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from eeb_learn import ComputationError, InputError

KEYS = [field.name for field in fields(Regime)]
VERDICTS = ["consistent", "ruled_out", "inconclusive", "refused"]
SUMS = ["couplings", "covered", "zeros", "zeros_covered", "error2", "stderr2", "uncertainty2"]


def run_draw(regime: Regime, draw: int) -> dict[str, object]:
    """The verdict; and where a right search is consistent, its errors beside the truth."""
    data, start = draw_data(regime, draw), time.process_time()
    row = asdict(regime) | {"draw": draw} | dict.fromkeys(SUMS, 0)
    try:
        result = learn_from(regime, data)
    except (InputError, ComputationError):
        return row | {"verdict": "refused"}
    row |= {"verdict": result.verdict, "seconds": time.process_time() - start}
    if (result.verdict, regime.search) != ("consistent", "right") or result.uncertainty is None:
        return row
    truth = truth_of(regime, result)
    counted = np.isfinite(result.coefficients)
    if result.groups:  # A parameter counts once, however many terms it has.
        counted &= np.isin(result.terms.labels(), [group.terms[0] for group in result.groups])
    error = result.coefficients - truth
    inside, real = np.abs(error) <= 1.96 * result.uncertainty, counted & (truth != 0)
    squares = (np.sum(x[real] ** 2) for x in (error, result.stderr, result.uncertainty))
    counts = (real, real & inside, counted & ~real, counted & ~real & inside)
    return row | dict(zip(SUMS, [*(int(x.sum()) for x in counts), *squares], strict=True))


def summarise(draws: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Coverage is in per cent; ``padding`` and ``noise_share`` are ratios of root mean squares."""
    tallies = draws.assign(draws=1, **{name: draws.verdict == name for name in VERDICTS})
    sums = tallies.groupby(by, sort=False)[["draws", *VERDICTS, *SUMS]].sum()
    return sums[["draws", *VERDICTS, "couplings"]].assign(
        coverage=(100 * sums.covered / sums.couplings).round(1),
        coverage_of_zeros=(100 * sums.zeros_covered / sums.zeros).round(1),
        padding=np.sqrt(sums.uncertainty2 / sums.error2).round(2),
        noise_share=np.sqrt(sums.stderr2 / sums.uncertainty2).round(2),
    )


def write_tables(out: Path) -> None:
    draws = read_draws(out)
    order = {regime: k for k, (regime, _) in enumerate(regimes())}
    draws["place"] = [order.get(Regime(*key), -1) for key in draws[KEYS].itertuples(index=False)]
    draws = draws[draws.place >= 0].sort_values("place")
    renew(out / "regimes.csv", summarise(draws, KEYS))
    draws["kind"] = draws.data.where(~draws.data.isin(TABLES), "tables")
    renew(out / "by-data.csv", summarise(draws, ["search", "method", "kind"]))
    renew(out / "by-beta.csv", summarise(draws[draws.search == "right"], ["method", "beta"]))


def renew(path: Path, table: pd.DataFrame) -> None:
    """Replace the rows of the table's methods."""
    table = table.reset_index()
    if path.exists():
        earlier = pd.read_csv(path)
        table = pd.concat([earlier[~earlier.method.isin(table.method)], table])
    table.to_csv(path, index=False)


def read_draws(out: Path) -> pd.DataFrame:
    """A line that a kill cut short is passed over."""
    lines = [line for file in out.glob("cache/*.jsonl") for line in file.read_text().splitlines()]
    rows = [json.loads(line) for line in lines if line.endswith("}")]
    table = pd.DataFrame(rows, columns=[*KEYS, "draw", "verdict", "seconds", *SUMS])
    return table.drop_duplicates([*KEYS, "draw"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--rounds", type=int, default=10, help="each gives all regimes their draws")
    parser.add_argument(
        "--only", action="append", default=[], help="regimes with this in their name"
    )
    parser.add_argument("--part", default="0/1", help="K/N: take every Nth state, from the Kth")
    options = parser.parse_args()
    part, parts = map(int, options.part.split("/"))
    (options.out / "cache").mkdir(parents=True, exist_ok=True)
    done = set(read_draws(options.out)[[*KEYS, "draw"]].itertuples(index=False, name=None))
    states: dict[tuple, list[tuple[Regime, int]]] = {}
    for regime, draws in regimes():
        tasks = states.setdefault((regime.model, regime.lattice, regime.beta, regime.search), [])
        if all(text in repr(regime) for text in options.only):
            numbers = range(draws * options.rounds)
            tasks += [(regime, k) for k in numbers if (*asdict(regime).values(), k) not in done]
    pending = [task for tasks in list(states.values())[part::parts] for task in tasks]
    with threadpool_limits(1), (options.out / f"cache/draws-{part}.jsonl").open("a") as file:
        print(file=file)
        for task in tqdm(pending, disable=None):
            print(json.dumps(run_draw(*task)), file=file, flush=True)
    write_tables(options.out)


if __name__ == "__main__":
    main()
