"""Where to draw next, until the pool covers the mass.

Wide searches look for mass that no point has met. Then each round draws from every mode whose mass
still lies in a few points, as the cross-entropy method does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from . import odds, peaks, regions
from .changes import ORIGINAL, Chain, Linear
from .modes import MOST_MODES, Mode, as_one, covering, fitted_modes
from .pool import Pool, Sample

_EVEN = 1.7  # a second moment in the original variables, on which no other law gains much
_SEARCHES = ((2.5,), (5.0, 1 / 8), (10.0, 1 / 128))  # widths to try in turn, while f is flat
_CLOUD = 4.0 ** -np.arange(10)  # widths to try around a point, if its mode's own is unknown
_MOST_ROUNDS = 32  # a tail with no mean would draw the search on for ever
_WIDE_M = 10  # a wide search of fewer points would miss some of a rare event's regions
_LEAD_M = 6  # with fewer points a lead would wander
_STRAY = 1 / 16  # share of the mass; a point that keeps so much has found a peak that no law covers


@dataclass(frozen=True, eq=False)
class Draw:
    """2^m evenly spread points of a proposal."""

    chain: Chain
    m: int


class Hints(NamedTuple):
    """What is known of the problem, beside the pool."""

    near: Floats  # (k, d): z near which the user says that the mass lies
    rare_laws: dict[int, Floats]
    limit: int  # evaluations in which the modes should settle; each new one adds as many
    room: int  # evaluations that may still be spent


@dataclass(frozen=True, eq=False)
class Search:
    laws: tuple[Linear, ...] = ()  # of the modes so far
    draws: tuple[Draw, ...] = ()  # of the next round; none if the search is over
    rounds: int = 0
    spent: int = 0  # since the last leads were taken
    searches: int = 0  # the wide ones
    leads: tuple[Floats, ...] = ()  # that are on their way, one for each draw
    regions: int = -1  # the number of modes when leads were last taken
    heaviest: tuple[Floats, ...] = ()  # the pool's heaviest point, after each of the last rounds


def continued(
    search: Search, pool: Pool, samples: Sequence[Sample | None], hints: Hints
) -> tuple[Search, list[Mode]]:
    """After the samples of its draws: with the next ones; or with none, and then with the modes."""
    m = _round_size(pool.d)
    spent, rounds = search.spent + cost(search.draws), search.rounds + 1
    search = _leads_moved(replace(search, rounds=rounds, spent=spent, draws=()), pool, samples)
    search = search if search.draws else _opening(search, pool, hints, m)
    if search.draws and (cost(search.draws) <= hints.room or len(hints.near)):
        return search, []
    search, rare, modes = replace(search, draws=(), leads=()), regions.is_rare(pool), []
    if search.laws or not (rare or (pool.all_hit and pool.second_moment(ORIGINAL) < _EVEN)):
        modes = fitted_modes(pool, search.laws or [_around(np.zeros(pool.d))])
        search = replace(search, laws=tuple(mode.law for mode in modes))
        refining = _refining(search, pool, modes, m, rare)
        room = min(hints.limit - search.spent, hints.room)
        if 0 < cost(refining.draws) <= room and search.rounds < _MOST_ROUNDS:
            return refining, []
    if not (
        rare and len(modes) > search.regions and (leads := regions.new_leads(pool, search.laws))
    ):
        return search, modes
    if len(modes) < MOST_MODES and hints.room >= hints.limit // 8:
        return _following(replace(search, regions=len(modes), rounds=2, spent=0), leads), []
    return replace(search, laws=()), [as_one(pool)]  # which at least misses no region


def _following(search: Search, leads: Sequence[Floats]) -> Search:
    draws = (Draw(Chain((_around(regions.PULL * lead),)), _LEAD_M) for lead in leads)
    return replace(search, leads=tuple(leads), draws=tuple(draws))


def _leads_moved(search: Search, pool: Pool, samples: Sequence[Sample | None]) -> Search:
    """One that has come to rest starts a mode, unless it has reached a known one."""
    laws, going = search.laws, []
    for lead, sample in zip(search.leads, samples, strict=False):
        hits = sample.z[pool.have_mass(sample.values)] if sample else pool.z[:0]
        lead, rests = regions.moved(lead, hits)
        if any(peaks.overlap(_around(lead), _around(law.mean)) for law in laws):
            continue
        laws += (_around(lead),) * rests
        going += [lead] * (not rests)
    return _following(replace(search, laws=laws), going)


def _round_size(d: int) -> int:
    """m, for one mode's points in one round."""
    return int(np.clip(np.ceil(np.log2(24 * d)), 8, 12))


def cost_near(points: Floats) -> int:
    """Of the first look around the user's points."""
    return sum(cost(_cloud(_around(point), _round_size(len(point)))) for point in points)


def cost(draws: Sequence[Draw]) -> int:
    return sum(2**draw.m for draw in draws)


def _around(point: Floats, width: float = 1.0) -> Linear:
    return Linear(point, np.full(len(point), width))


def _cloud(law: Linear, m: int) -> list[Draw]:
    return [Draw(Chain((Linear(law.mean, law.root * width),)), m - 3) for width in _CLOUD]


def _opening(search: Search, pool: Pool, hints: Hints, m: int) -> Search:
    """The draws that need no mode: near the user's points, at rare values, and far and wide."""
    origin, draws, laws = np.zeros(pool.d), [], search.laws
    if search.rounds == 1 and len(hints.near):
        laws = (*(laws or [_around(origin)]), *map(_around, hints.near))
        draws += [draw for point in hints.near for draw in _cloud(_around(point), m)]
    if search.rounds <= 2 and hints.rare_laws:
        values = sum(len(edges) - 1 for edges in hints.rare_laws.values())
        size = min(max((32 * values).bit_length(), 9), hints.limit.bit_length() - 4, 13)
        if search.rounds == 1:
            draws.append(Draw(odds.flattened(hints.rare_laws), size))
        else:
            draws += [Draw(x.chains[0], size) for x in odds.fitted_odds(pool, hints.rare_laws)]
    if not (draws or pool.all_hit) and search.searches < len(_SEARCHES):
        draws = [Draw(Chain((_around(origin, x),)), max(m, 9)) for x in _SEARCHES[search.searches]]
        search = replace(search, searches=search.searches + 1)
    elif not (draws or search.searches) and regions.is_rare(pool):
        draws = [Draw(Chain((_around(origin, regions.search_width(pool)),)), _WIDE_M)]
        search = replace(search, searches=1)
    return replace(search, laws=laws, draws=tuple(draws))


def _refining(search: Search, pool: Pool, modes: list[Mode], m: int, rare: bool) -> Search:
    """Draws from each mode that has not settled, and around a heavy point that has no rival."""
    draws, laws = [], search.laws
    for mode in (mode for mode in modes if not mode.settled):
        chains = [covering(mode.law), mode.leap] if mode.leap else [covering(mode.law)]
        draws += [Draw(chain, m + 1 - len(chains)) for chain in chains]
    top = pool.log_shares.argmax()
    heaviest = (*search.heaviest[-2:], pool.z[top])
    stray = len(heaviest) > 2 and (heaviest[0] == heaviest[-1]).all() and not rare
    if draws and stray and pool.log_shares[top] > np.log(_STRAY):
        laws += (_around(pool.z[top]),)
        draws += _cloud(laws[-1], m)
    return replace(search, laws=laws, draws=tuple(draws), heaviest=heaviest)
