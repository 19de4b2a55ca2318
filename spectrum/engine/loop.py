"""The time loop: batch by batch, so that a batch stays in the cache for all of its steps."""

from spectrum.engine.behaviour import adapt, find_limits, renew_activity
from spectrum.engine.depth import choose_depth, enter, find_main_layer, leave, spread
from spectrum.engine.foraging import attack, expose, find_food, forage, scatter_growth
from spectrum.engine.growth import grow
from spectrum.engine.jit import compiled, entry_point
from spectrum.engine.layout import (
    WIDTH,
    Batches,
    Environment,
    Floats,
    Integers,
    Options,
    Recording,
    Scratch,
    Tables,
)
from spectrum.engine.mortality import die, set_fishing
from spectrum.engine.names import DepthChoice, Driver, Field, Mode, Pool, Stage
from spectrum.engine.recording import CLASSES, record
from spectrum.engine.reference import by_reference
from spectrum.engine.resource import renew_resource
from spectrum.engine.transport import to_second_order, transport, transport_with_diffusion
from spectrum.engine.vector import load, store


@entry_point
def advance(
    all_tables: Tables,
    all_scratch: Scratch,
    all_batches: Batches,
    drivers: Floats,
    places: Integers,
    period: int,
    all_recording: Recording,
) -> None:
    """Advance the batches in place through the steps of the recording.

    The drivers repeat after `period` steps, and `places` says where each layer's are.
    """
    tables, scratch = by_reference(all_tables), by_reference(all_scratch)
    batches, recording = by_reference(all_batches), by_reference(all_recording)
    options: Options = tables.options[0]
    first = Stage.PREDICTOR.value if options.two_stages else Stage.ONLY.value
    last = Stage.CORRECTOR.value if options.two_stages else Stage.ONLY.value
    fishing_varies = places[0, Driver.EFFORT.value, 0, 1] != 0
    layers, lanes = len(scratch.habits), options.lanes
    for batch in range(len(batches.density)):
        _exchange(batches, batch, scratch, False)
        for step in range(len(recording.slot)):
            options.step, now, cell = recording.years[step], step % period, batch * lanes
            top = by_reference(Environment(drivers, places[0], now, cell, lanes))
            for stage in range(first, (last if options.step else first) + 1):
                recorded = stage == first and recording.slot[step] >= 0
                if options.column:
                    spread(tables, top, places, scratch.habits, scratch.classes)
                    if recorded and recording.detailed:
                        find_main_layer(tables, scratch.habits, scratch.classes)
                for z in range(layers):
                    water = by_reference(Environment(drivers, places[z], now, cell, lanes))
                    new_effort = options.column or (stage == first and (fishing_varies or not step))
                    if options.fished and new_effort:
                        set_fishing(tables, water, scratch.layer)
                    _live_in_layer(tables, water, scratch, recording, step, z, stage, recorded)
                _grow_up(tables, top, places, scratch, recording, step, stage, recorded)
        _exchange(batches, batch, scratch, True)


@compiled
def _live_in_layer(
    tables: Tables,
    water: Environment,
    scratch: Scratch,
    recording: Recording,
    step: int,
    z: int,
    stage: int,
    recorded: bool,
) -> None:
    """The one-box model in the layer `z`: all but growth and the transport over size."""
    options: Options = tables.options[0]
    classes, layer, sums = scratch.classes, scratch.layer, scratch.sums
    habit, pool = scratch.habits[z], scratch.pools[z]
    only_looks, detailed = options.step == 0.0, recorded and recording.detailed
    resources = len(tables.resources)
    while tables.resources[resources - 1].first_layer > z:
        resources -= 1
    guilds = tables.resources[resources - 1].end_guild

    if only_looks:
        _copy(habit, Field.ACTIVITY.value, layer, Field.SAVED_ACTIVITY.value, False)
        _copy(habit, Field.PREFERRED.value, layer, Field.SAVED_PREFERRED.value, False)
    if options.column:
        enter(tables, water, habit, classes, layer)
    expose(tables, habit, layer)
    find_food(tables, water, layer, pool, sums, guilds)
    forage(tables, water, habit, layer, sums, resources)
    attack(tables, sums, guilds)
    die(tables, water, layer, sums, detailed)
    if options.diffusion:
        scatter_growth(tables, water, habit, layer, sums, resources)
    if options.column:
        leave(tables, water, habit, classes, layer)
    if detailed:
        find_limits(tables, water, habit, layer, sums, resources)
    if recorded:
        record(tables, water, scratch, recording, step, z)
    if only_looks:
        _copy(habit, Field.ACTIVITY.value, layer, Field.SAVED_ACTIVITY.value, True)
        _copy(habit, Field.PREFERRED.value, layer, Field.SAVED_PREFERRED.value, True)
        return
    if options.mode <= Mode.INSTANT:
        adapt(tables, water, habit, layer, stage)
    if options.two_stages:
        renew_activity(tables, habit, layer)
    for r in range(resources):
        renew_resource(tables, water, pool, sums, r, stage)


@compiled
def _grow_up(
    tables: Tables,
    water: Environment,
    places: Integers,
    scratch: Scratch,
    recording: Recording,
    step: int,
    stage: int,
    recorded: bool,
) -> None:
    """What happens to each class once, over all its layers."""
    options: Options = tables.options[0]
    classes, stocks = scratch.classes, scratch.stocks
    grow(tables, water, classes, stocks, recorded and recording.detailed)
    if recorded:
        record(tables, water, scratch, recording, step, CLASSES)
    if options.step == 0.0:
        return
    if options.column and options.depth_choice <= DepthChoice.PRODUCTION:
        choose_depth(tables, water, places, scratch.habits, classes, stage)
    if options.two_stages:
        to_second_order(tables, classes, stocks, stage)
    if options.diffusion:
        transport_with_diffusion(tables, water, classes, stocks, stage)
    else:
        transport(tables, water, classes, stocks, stage)


@compiled
def _copy(source: Floats, field: int, target: Floats, into: int, back: bool) -> None:
    if back:
        source, field, target, into = target, into, source, field
    for row in range(source.shape[1]):
        for p in range(0, source.shape[2], WIDTH):
            store(target, into, row, p, load(source, field, row, p))


@compiled
def _exchange(batches: Batches, batch: int, scratch: Scratch, back: bool) -> None:
    """Copy the state of a batch to the scratch, or `back`."""
    _copy(batches.density, batch, scratch.classes, Field.DENSITY.value, back)
    for z in range(len(scratch.habits)):
        for field in range(batches.habits.shape[2]):
            _copy(batches.habits[batch, z], field, scratch.habits[z], field, back)
        _copy(batches.resources[batch], z, scratch.pools[z], Pool.DENSITY.value, back)
