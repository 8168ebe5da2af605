"""Independent Markov chains, run side by side in threads.

Each chain has its own random numbers, and their number is fixed, so no result depends on how many
cores there are. Sums avoid BLAS, whose rounding does.
"""

import copy
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Self

import numpy as np

from gibbs_sim._types import Codes, Progress, Reals
from gibbs_sim._worldlines.batches import Batches
from gibbs_sim._worldlines.model import Configuration, Moves, SpinModel
from gibbs_sim._worldlines.probe import Probe, Sums

# Compiled code cannot be interrupted, so it returns about this often, in seconds.
_CHUNK_SECONDS = 0.05
# The records of one call hold at most this many numbers, which stay in cache.
_CHUNK_NUMBERS = 2**18
# Annealing raises β in this many equal ratios, from where a site's terms sum to about 1.
_ANNEALING_STAGES = 16


class Chain:
    """One configuration and its random numbers."""

    def __init__(self, moves: Moves, lines: Configuration, seed: np.random.SeedSequence) -> None:
        self.lines = moves.with_room(lines, more=False)
        self.random = np.random.Generator(np.random.SFC64(seed))
        self.sweeps = 0

    def advance(
        self, moves: Moves, probe: Probe, spacing: int, records: int, *, snapshots: bool
    ) -> tuple[Reals, Codes, Reals]:
        """Readouts and snapshots, `spacing` sweeps apart, and the tallies.

        When the worldlines outgrow their room, the call is repeated with more room and the same
        random numbers. The room therefore has no effect on the chain.
        """
        rows = np.empty((records, probe.width))
        bits = np.empty((records, len(self.lines.spins) if snapshots else 0), dtype=np.uint8)
        before = self.random.bit_generator.state
        while True:
            lines = copy.deepcopy(self.lines)
            tallies = moves.advance(lines, probe, self.random, spacing, rows, bits)
            if tallies is not None:
                self.lines, self.sweeps = lines, self.sweeps + spacing * records
                return rows, bits, tallies
            self.random.bit_generator.state = before
            self.lines = moves.with_room(self.lines, more=True)


class Ensemble:
    """The chains of one model. With `parallel` False they run one after another.

    Their snapshots are along the axes, or else `across` them.

    Attributes:
        stride: The sweeps between two records. Batches count records as their sweeps.
        work: Roughly the CPU seconds spent so far.
    """

    def __init__(
        self,
        model: SpinModel,
        starts: Sequence[Configuration],
        seed: np.random.SeedSequence,
        progress: Progress,
        *,
        parallel: bool = True,
        across: bool = False,
    ) -> None:
        self.model, self.moves = model, model.moves(across=across)
        seeds = seed.spawn(len(starts))
        self.chains = [Chain(self.moves, *pair) for pair in zip(starts, seeds, strict=True)]
        self._progress, self._parallel, self._stop = progress, parallel, threading.Event()
        self.stride, self.work = 1, 0.0
        self._sweep_cost = self.moves.sweep_cost
        self._blind = model.probe(Sums.none())

    @classmethod
    def from_unlike_starts(
        cls,
        model: SpinModel,
        chains: int,
        seed: np.random.SeedSequence,
        progress: Progress,
        *,
        parallel: bool = True,
    ) -> Self:
        """Two chains start from opposite extremes. The others are annealed from random spins."""
        starts = model.unlike_starts(chains, np.random.default_rng(seed))
        self = cls(model, starts, seed, progress, parallel=parallel)
        shares = np.geomspace(1 / model.strength, 1, _ANNEALING_STAGES)
        stages, sweeps = [self.moves.warming(share) for share in shares], self.moves.stage_sweeps

        def anneal(chain: Chain) -> None:
            for moves in stages if chain not in self.chains[:2] else stages[-1:] * len(stages):
                self._skip(chain, moves, sweeps)

        self._each(anneal, "Annealing", len(stages) * sweeps)
        return self

    @property
    def configurations(self) -> list[Configuration]:
        return [chain.lines for chain in self.chains]

    def cost(self, probe: Probe) -> float:
        """Roughly the CPU seconds that one record of all chains takes, with its sweeps."""
        return len(self.chains) * (self.stride * self._sweep_cost + probe.cost)

    def warm_up(self, sweeps: int) -> None:
        """Sweep each chain without recording it."""
        moves = self.moves.warming(1.0)
        self._each(lambda chain: self._skip(chain, moves, sweeps), "Equilibrating", sweeps)
        self.work += sweeps * len(self.chains) * self._sweep_cost

    def record(self, probe: Probe, batches: int, length: int, stage: str) -> Batches:
        """Run `batches` batches of `length` sweeps on each chain, and sum the probe over each."""
        result = Batches.empty(probe, len(self.chains), batches, length)
        most = min(
            _CHUNK_SECONDS * len(self.chains) / self.cost(probe), _CHUNK_NUMBERS / probe.width
        )

        def fill(chain: Chain) -> None:
            index, done = self.chains.index(chain), 0
            for size in self._chunks(batches * length, most):
                rows, _, tally = chain.advance(
                    self.moves, probe, self.stride, size, snapshots=False
                )
                result.add(index, done, rows, tally)
                done += size

        self._each(fill, stage, batches * length * self.stride)
        self.work += batches * length * self.cost(probe)
        return result

    def snapshots(self, shots: int, spacing: int) -> Codes:
        """Shots × sites, from the chains in turn, and `spacing` sweeps apart within a chain."""
        bits = np.empty((shots, self.model.qubits), dtype=np.uint8)
        most = _CHUNK_SECONDS / self._sweep_cost / spacing

        def fill(chain: Chain) -> None:
            own, done = bits[self.chains.index(chain) :: len(self.chains)], 0
            last = spacing if most >= 1 else 1  # a long spacing is itself cut into chunks
            for size in self._chunks(len(own), most):
                self._skip(chain, self.moves, spacing - last)
                _, taken, _ = chain.advance(self.moves, self._blind, last, size, snapshots=True)
                own[done : done + size], done = taken, done + size

        self._each(fill, "Shots", -(-shots // len(self.chains)) * spacing)
        return bits

    def _skip(self, chain: Chain, moves: Moves, sweeps: int) -> None:
        for size in self._chunks(sweeps, _CHUNK_SECONDS / self._sweep_cost):
            chain.advance(moves, self._blind, size, 1, snapshots=False)

    def _chunks(self, total: int, most: float) -> Iterator[int]:
        size = max(1, int(most))
        for start in range(0, total, size):
            if self._stop.is_set():
                raise CancelledError
            yield min(size, total - start)

    def _each(self, task: Callable[[Chain], None], stage: str, sweeps: int) -> None:
        """Run `task` on every chain. Progress is reported, and Ctrl-C heard, in this thread."""
        from gibbs_sim._worldlines.kernels.compiling import cores

        total, before = sweeps * len(self.chains), sum(chain.sweeps for chain in self.chains)
        self._progress(stage, 0, total)
        # Compile in this thread, where Ctrl-C is heard. No sweep, so no random number is drawn.
        self.chains[0].advance(self.moves, self._blind, 0, 0, snapshots=False)
        with ThreadPoolExecutor(cores() if self._parallel else 1) as pool:
            try:
                pending = {pool.submit(task, chain) for chain in self.chains}
                while pending:
                    finished, pending = wait(pending, timeout=4 * _CHUNK_SECONDS)
                    for future in finished:
                        future.result()
                    done = sum(chain.sweeps for chain in self.chains) - before
                    self._progress(stage, done if pending else total, total)
            except BaseException:
                self._stop.set()
                raise
