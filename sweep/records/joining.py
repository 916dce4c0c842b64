"""Decide which pieces of a point are one run.

Pieces are joined if they share snapshots, or if one goes on where another ends. Their labels and
steps are only hints, as programs reuse both.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist

from analysis.arrays import Floats, Indices
from sweep.records.copies import copied_stretches, states_of
from sweep.records.record import VARIES, Record

_SHARED = 8  # no two runs have this many unlike snapshots in a row in common by chance
_SEAM = 2.0  # a further step is very unlikely to be this many times the largest of a sample
_NEAR = 0.4  # only a slow run comes within this share of the usual distance between two ends
_STEPS = 256  # the most steps in such a sample
_MOST_ENDS = 4096  # the most pieces for which each end is compared with all the others


class JoinedRuns(NamedTuple):
    runs: list[Record]
    repeats: int  # snapshots that were left out, as another piece has them
    joins: int


class _Track(NamedTuple):
    """A run, as far as it has been put together."""

    times: Floats
    rows: Indices  # among all the snapshots of the point
    pieces: tuple[Record, ...]
    parameters: tuple[Hashable, ...]

    def part(self, kept: slice) -> "_Track":
        return self._replace(times=self.times[kept], rows=self.rows[kept])

    def united(self, other: "_Track") -> "_Track":
        times, firsts = np.unique(np.r_[self.times, other.times], return_index=True)
        rows = np.r_[self.rows, other.rows][firsts]
        return _Track(times, rows, self.pieces + other.pieces, self.parameters)

    @property
    def label(self) -> Hashable:
        return self.pieces[0].label

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else np.nan


def _tidy(times: Floats) -> Floats:
    return times.round(12 - int(np.log10(np.abs(times).max() + 1)))


def _longest_stretch(flags: np.ndarray) -> slice:
    starts, stops = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    return slice(starts[longest], stops[longest])


class _Point:
    """The pieces that have the same totals, while they are put together into runs."""

    def __init__(self, pieces: list[Record], parameters: Sequence[str]) -> None:
        self._held = np.concatenate([piece.snapshots for piece in pieces])
        lowest = self._held.min(axis=(0, 1)).clip(max=0)
        scale = self._held[0].mean(axis=0) - lowest + 1e-300
        self._fingerprints = np.concatenate([self._fingerprint(x.snapshots, scale) for x in pieces])
        self._slack = np.max([(piece.slack / scale).sum() for piece in pieces])
        self._decimal = np.max([piece.decimal for piece in pieces])
        self._exact = 1e-13 * self._held[0].size  # the slack of two that were saved alike
        lengths = [len(piece.times) for piece in pieces]
        self._decimals = np.repeat([piece.decimal for piece in pieces], lengths, axis=0)
        self._coarseness = np.repeat([piece.coarseness for piece in pieces], lengths)
        ends = np.cumsum(lengths)
        self.tracks = [
            _Track(
                _tidy(piece.times),
                np.arange(end - len(piece.times), end),
                (piece,),
                tuple(map(piece.settings.get, parameters)),
            )
            for piece, end in zip(pieces, ends, strict=True)
        ]

    @staticmethod
    def _fingerprint(snapshots: Floats, scale: Floats) -> Floats:
        """Give each snapshot a number that rounding hardly moves, and agents' order does not."""
        return np.sin(2 * snapshots / scale + 1 + np.arange(len(scale))).sum(axis=(1, 2))

    def _sort(self) -> None:
        """Sort the tracks from the longest, in an order that owes nothing to files or labels."""
        self.tracks.sort(key=lambda x: (-len(x.rows), self._fingerprints[x.rows[-1]]))

    def _sort_originals_first(self) -> None:
        """Sort the tracks so that, of two that are as long, the one with more digits is first."""
        self._sort()
        self.tracks.sort(key=lambda x: (-len(x.rows), self._coarseness[x.rows[-1]]))

    def _matches(self) -> Iterator[tuple[int, int, Floats, Floats]]:
        """Yield pairs of tracks, with the times in each of snapshots that seem to be the same."""
        sizes = [len(track.rows) for track in self.tracks]
        owner = np.repeat(range(len(self.tracks)), sizes)
        times = np.concatenate([x.times for x in self.tracks])
        prints = self._fingerprints[np.concatenate([x.rows for x in self.tracks])]
        by_time, by_print = np.lexsort([prints, times]), np.argsort(prints, kind="stable")
        rounded = (np.diff(prints[by_time]) <= self._slack) & (np.diff(times[by_time]) == 0)
        exact = np.diff(prints[by_print]) <= self._exact
        for order, near in ((by_time, rounded), (by_print, exact)):
            first, second = np.sort([order[:-1][near], order[1:][near]], axis=0)
            useful = owner[first] != owner[second]
            first, second = first[useful], second[useful]
            pairs = owner[first] * len(sizes) + owner[second]
            order = np.lexsort([second, pairs])
            for own in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1)[: len(order)]:
                a, b = first[own], second[own]
                yield owner[a[0]], owner[b[0]], times[a], times[b]

    @staticmethod
    def _aligned(track: _Track, theirs: Floats, own: Floats) -> Iterator[tuple[_Track, int]]:
        """Yield a track shifted in each likely way to another's clock, which may start elsewhere.

        Each comes with the moves in common that would show it, as a slow model may stand still
        from one piece to the next.
        """
        shifts, counts = np.unique(_tidy(theirs - own), return_counts=True)
        for shift in dict.fromkeys([0.0, shifts[counts.argmax()], shifts[-1], shifts[0]]):
            yield track._replace(times=_tidy(track.times + shift)), int(shift != 0)

    def _moves(self, rows: Indices) -> int:
        return int((np.abs(np.diff(self._fingerprints[rows])) > self._slack).sum())

    def _evident(self, first: Indices, second: Indices, needed: int) -> bool:
        """Tell whether rows with the same fingerprints are surely the same snapshots.

        With few coins, a few rows can match by chance, so they must then be the same agent by
        agent.
        """
        moves = self._moves(second)
        if moves >= _SHARED or moves < needed:
            return moves >= needed
        return np.allclose(self._held[first[-1]], self._held[second[-1]], 1e-6, self._decimal)

    def _shared(self, a: _Track, b: _Track, needed: int) -> list[_Track] | None:
        """Return what is left of two tracks if they have snapshots in common, or else None."""
        _, in_a, in_b = np.intersect1d(a.times, b.times, return_indices=True)
        same = (
            np.abs(self._fingerprints[a.rows[in_a]] - self._fingerprints[b.rows[in_b]])
            <= self._slack
        )
        if not (same & ((in_a + in_b > 0) | (len(b.rows) == 1))).any():  # runs may share a start
            return None
        if same.all() and not self._evident(a.rows[in_a], b.rows[in_b], needed):
            return None
        if same.all() and len(same) == len(b.rows):
            return [a]
        if a.parameters != b.parameters:
            return None
        if same.all():
            return [a.united(b)]
        common = in_b[_longest_stretch(same)]  # they were forked, or came together under one seed
        if self._moves(b.rows[common]) < _SHARED:
            return None
        parts = b.part(slice(common[0])), b.part(slice(common[-1] + 1, None))
        return [a, max(parts, key=lambda part: len(part.rows))]

    def merge_shared(self) -> bool:
        """Merge tracks that share snapshots, each at most once. Return whether there were any."""
        self._sort_originals_first()
        tracks = self.tracks
        changed: set[int] = set()
        made = []
        for a, b, theirs, own in self._matches():
            if changed.isdisjoint((a, b)):
                aligned = self._aligned(tracks[b], theirs, own)
                tries = (self._shared(tracks[a], *x) for x in aligned)
                left = next(filter(None, tries), None)
                if left:
                    changed |= {a, b} if left[0] is not tracks[a] else {b}
                    made += [x for x in left if x is not tracks[a]]
        self.tracks = made + [x for k, x in enumerate(tracks) if k not in changed]
        return bool(changed)

    def drop_copies(self) -> None:
        """Take from each track what a longer one has too, whatever their clocks say."""
        states = states_of(self._held, self._decimals)
        changed = True
        while changed and len(self.tracks) > 1:
            self._sort_originals_first()
            tracks = self.tracks
            left: dict[int, _Track] = {}
            for a, b, copied in copied_stretches([states[x.rows] for x in tracks]):
                parts = (
                    tracks[b].part(slice(copied.start)),
                    tracks[b].part(slice(copied.stop, None)),
                )
                rest = max(parts, key=lambda part: len(part.rows))
                if len(rest.rows) < _SHARED:  # as where the two were thinned differently
                    rest = rest.part(slice(0))
                alike = tracks[a].parameters == tracks[b].parameters
                if a not in left and b not in left and (alike or not len(rest.rows)):
                    left[b] = rest
            kept = (left.get(k, track) for k, track in enumerate(tracks))
            self.tracks = [track for track in kept if len(track.rows)]
            changed = bool(left)

    def _views(self, rows: Indices) -> list[Floats]:
        """Return two views of some snapshots: each agent's holdings, and their distribution."""
        held = self._held[rows]
        return [x.reshape(len(x), self._held[0].size) for x in (held, np.sort(held, axis=1))]

    def _distances(self, before: Indices, after: Indices) -> Floats:
        """Return the distance between each pair of snapshots, indexed [view, pair]."""
        views = zip(self._views(before), self._views(after), strict=True)
        return np.array([np.abs(a - b).sum(axis=1) for a, b in views])

    def _largest_steps(self) -> Floats:
        """Return the largest step that a seam after each track may have, indexed [view, track].

        It is infinite if no track has a step.
        """
        late = [track.rows[(len(track.rows) - 1) // 2 :] for track in self.tracks]
        before, after = (np.concatenate([x[k] for x in late]) for k in (slice(-1), slice(1, None)))
        if not len(before):
            return np.full((2, len(late)), np.inf)
        some = slice(None, None, -(-len(before) // _STEPS))
        usual = self._distances(before[some], after[some]).max(axis=1, keepdims=True)
        ends = np.array([track.rows[-2:][[0, -1]] for track in self.tracks])
        return _SEAM * np.maximum(usual, self._distances(*ends.T))

    def interleave(self) -> None:
        """Unite tracks with one label, if each has steps that fall between the other's."""
        self._sort()
        allowed = self._largest_steps().max(axis=1)
        tracks = dict(enumerate(self.tracks))
        for j, k in combinations(tracks.copy(), 2):
            a, b = tracks.get(j), tracks.get(k)
            if a is None or b is None or a.times[0] == b.times[0]:
                continue
            between = a.times[0] < b.times[-1] and b.times[0] < a.times[-1]
            if between and (a.label, a.parameters) == (b.label, b.parameters):
                both = a.united(b)
                rows = both.rows
                if len(rows) < len(a.rows) + len(b.rows):
                    continue
                seams = np.flatnonzero(np.diff(np.isin(rows, a.rows)))[-_STEPS:]
                steps = np.median(self._distances(rows[seams], rows[seams + 1]), axis=1)
                if (steps <= allowed).all():
                    tracks[j] = both
                    del tracks[k]
        self.tracks = list(tracks.values())

    def _seams(self) -> Iterator[tuple[int, int]]:
        """Yield pairs of tracks of which the second may go on from the first, likeliest first."""
        tracks = self.tracks
        allowed = self._largest_steps()[..., None]
        firsts, lasts = (np.array([x.rows[k] for x in tracks]) for k in (0, -1))
        views = zip(self._views(lasts), self._views(firsts), strict=True)
        distances = np.array([cdist(a, b, "cityblock") for a, b in views])
        begins, ends = (np.array([x.times[k] for x in tracks]) for k in (0, -1))
        spacing = np.array([x.spacing for x in tracks])
        spacing = np.where(np.isnan(spacing), np.nanmin(np.r_[spacing, np.inf]), spacing)
        gaps = (begins - ends[:, None]) / spacing[:, None]
        later = begins > ends[:, None]
        labels = np.array([[a.label == b.label for b in tracks] for a in tracks])
        due = later & (labels | (np.abs(gaps - 1) < 0.5))
        near = (distances <= allowed * np.where(due, np.maximum(gaps, 1), 1)).all(axis=0)
        slow = distances[0] < _NEAR * np.median(pdist(self._views(lasts)[0], "cityblock"))
        apart = np.abs(self._fingerprints[firsts] - self._fingerprints[firsts, None])
        starts = (apart <= self._exact).sum(0) > 1
        equal = distances[0] <= 1e-12 * np.abs(self._held[0]).sum()
        a, b = np.nonzero(equal | near & (due | slow) & ~starts)
        order = np.lexsort([distances[:, a, b].sum(axis=0), np.where(due, gaps, np.inf)[a, b]])
        order = order[np.argsort(~(due & labels)[a, b][order], kind="stable")]
        yield from zip(a[order].tolist(), b[order].tolist(), strict=True)

    def continue_runs(self) -> None:
        self._sort()
        chains = {k: [k] for k in range(len(self.tracks))}  # by their last
        heads = dict(chains)
        for a, b in self._seams():
            alike = self.tracks[a].parameters == self.tracks[b].parameters
            if alike and a in chains and b in heads and chains[a] is not heads[b]:
                chain = chains.pop(a)
                chain += heads.pop(b)
                chains[chain[-1]] = chain
        self.tracks = [self._end_to_end([self.tracks[k] for k in x]) for x in chains.values()]

    def _end_to_end(self, tracks: list[_Track]) -> _Track:
        """Join tracks end to end.

        A piece whose clock starts anew may begin with the snapshot that it was restored from.
        """
        for k, (a, b) in enumerate(pairwise(tracks.copy()), 1):
            if b.times[0] <= a.times[-1] and not self._moves(np.r_[a.rows[-1], b.rows[0]]):
                tracks[k] = b.part(slice(1, None))
        times, rows, pieces, parameters = zip(*tracks, strict=True)
        return _Track(np.concatenate(times), np.concatenate(rows), sum(pieces, ()), parameters[0])

    def runs(self) -> Iterator[Record]:
        self._sort()
        for times, rows, pieces, _ in self.tracks:
            settings = {
                column: value if all(x.settings.get(column) == value for x in pieces) else VARIES
                for piece in pieces
                for column, value in piece.settings.items()
            }
            yield pieces[0]._replace(
                times=times,
                snapshots=self._held[rows],
                ids=all(piece.ids for piece in pieces),
                lists=max((piece.lists for piece in pieces), key=len),
                settings=settings,
                decimal=np.max([piece.decimal for piece in pieces], axis=0),
            )


def joined(pieces: list[Record], parameters: Sequence[str]) -> JoinedRuns:
    """Put the pieces of one point together into runs.

    Pieces that differ in any of the `parameters` stay apart, unless one is within the other.
    """
    if len(pieces) == 1:
        return JoinedRuns(pieces, 0, 0)
    point = _Point(pieces, parameters)
    while point.merge_shared():
        pass
    if len(point.tracks) > 1:
        point.drop_copies()
    if len(point.tracks) <= _MOST_ENDS:
        point.interleave()
    if 1 < len(point.tracks) <= _MOST_ENDS:
        point.continue_runs()
    runs = list(point.runs())
    joins = sum(len(track.pieces) - 1 for track in point.tracks)
    return JoinedRuns(
        runs, sum(len(x.times) for x in pieces) - sum(len(x.times) for x in runs), joins
    )
