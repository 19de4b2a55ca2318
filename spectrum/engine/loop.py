"""The time loop: batch by batch, so that a batch stays in the cache for all of its steps."""

from collections.abc import Callable
from typing import Any

from spectrum.engine.behaviour import adapt, find_limits
from spectrum.engine.jit import compiled, entry_point, inlined, source_fingerprint
from spectrum.engine.layout import (
    STATE_FIELDS,
    WIDTH,
    Field,
    Mode,
    Records,
    Scratch,
    Stage,
    Sum,
    Table,
    Tables,
)
from spectrum.engine.predation import attack, find_food
from spectrum.engine.rates import die, forage, grow, set_fishing
from spectrum.engine.recording import record
from spectrum.engine.resource import renew_resource
from spectrum.engine.transport import renew_activity, to_second_order, transport
from spectrum.engine.vector import load, splat, store


@inlined
def _copy(source: Table, field: int, target: Table, into: int) -> None:
    for row in range(min(source.shape[1], target.shape[1])):
        for p in range(0, source.shape[2], WIDTH):
            store(target, into, row, p, load(source, field, row, p))


@compiled
def _gather(drivers: Table, rows: Any, step: int, batch: int, lanes: int, now: Table) -> None:
    for kind in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            if lanes == 1:
                store(now, kind, i, 0, splat(drivers[step, rows[kind, i], batch]))
            else:
                store(now, kind, i, 0, load(drivers, step, rows[kind, i], batch * WIDTH))


def _build(fingerprint: int) -> Callable[..., int]:
    # numba's cache key covers what a function closes over.
    @entry_point
    def advance(
        tables: Tables,
        scratch: Scratch,
        fish: Table,
        resource: Table,
        drivers: Table,
        driver_rows: Any,
        effort: Table,
        records: Records,
    ) -> int:
        """Advance `fish` and `resource` ([batch, ...]) in place through the steps of `records`.

        `drivers` is [step, row, cell] and `effort` [step, gear]; their last step holds on.
        """
        options, species, guilds = tables.options[0], tables.species, tables.guilds
        appetite, traits, sizes = tables.appetite, tables.traits, tables.sizes
        work, sums, now, stocks = scratch
        first = Stage.PREDICTOR.value if options.second_order else Stage.ONLY.value
        last = Stage.CORRECTOR.value if options.second_order else Stage.ONLY.value
        for batch in range(len(fish)):
            for field in range(STATE_FIELDS):
                _copy(fish[batch], field, work, field)
            _copy(resource, batch, sums, Sum.RESOURCE)
            for step in range(len(records.slot)):
                only_looks = not records.advances[step]
                if only_looks:
                    _copy(work, Field.ACTIVITY, work, Field.SAVED_ACTIVITY)
                    _copy(work, Field.PREFERRED, work, Field.SAVED_PREFERRED)
                if step < len(drivers):
                    _gather(drivers, driver_rows, step, batch, options.lanes, now)
                if step < len(effort):
                    set_fishing(species, tables.selectivity, tables.passive, effort[step], work)
                for stage in range(first, last + 1):
                    recorded = stage == first and records.slot[step] >= 0
                    detailed = recorded and records.detailed
                    find_food(options, species, guilds, appetite, tables.taps, sizes, work, sums)
                    forage(options, species, traits, sizes, now, work, sums)
                    attack(options, guilds, tables.taps, sums)
                    grow(options, species, traits, sizes, now, work, stocks, detailed)
                    die(options, species, appetite, traits, sizes, now, work, sums, detailed)
                    if detailed:
                        find_limits(options, species, traits, now, work, sums)
                    if recorded:
                        record(options, species, traits, sizes, scratch, records, batch, step)
                    if only_looks:
                        _copy(work, Field.SAVED_ACTIVITY, work, Field.ACTIVITY)
                        _copy(work, Field.SAVED_PREFERRED, work, Field.PREFERRED)
                        break
                    if options.second_order:
                        to_second_order(options, species, work, stocks, stage)
                    if options.mode <= Mode.INSTANT:
                        adapt(options, species, traits, sizes, now, work, sums, stage)
                    if options.second_order:
                        renew_activity(species, work)
                    transport(options, species, sizes, work, stocks, stage)
                    renew_resource(options, appetite, sizes, now, sums, stage)
            for field in range(STATE_FIELDS):
                _copy(work, field, fish[batch], field)
            _copy(sums, Sum.RESOURCE, resource, batch)
        return fingerprint

    return advance


advance = _build(source_fingerprint())
