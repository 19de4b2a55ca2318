"""The engine as its callers see it: plain arrays in, plain arrays out."""

from collections.abc import Mapping

import numpy as np

from spectrum.engine.batching import Batching
from spectrum.engine.layout import WIDTH, Floats, Tables
from spectrum.engine.names import FIRST_ADDITIVE, FIRST_OF_CLASS, Driver
from spectrum.engine.packing import Blueprint, pack
from spectrum.engine.state import Plan, Recorded, State


class Engine:
    """Steps one community in any number of cells. Threads may share one."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self._tables: dict[int, Tables] = {}

    def advance(
        self,
        state: State,
        drivers: Mapping[Driver, Floats | float],
        effort: Floats,
        plan: Plan,
        batched: bool,
    ) -> tuple[State, Recorded]:
        """The state after the steps of `plan`, and its records. `state` is left as it was.

        Each driver broadcasts to (step, row, cell), or is (step, layer, row, cell). `effort` is
        (step, gear) or (step, gear, cell). If they have fewer steps than the plan, they repeat.

        `batched` puts cells in the vector lanes. The two ways agree to rounding; within each, a
        cell gets the same bits whatever its neighbours.
        """
        from spectrum.engine.loop import advance

        lanes = WIDTH if batched else 1
        if lanes not in self._tables:
            self._tables[lanes] = pack(self.blueprint, lanes)
        tables = self._tables[lanes]
        self._check(state, effort, plan)

        batching = Batching(len(state.density), lanes, self.blueprint, tables)
        batches, recording = batching.pack(state), batching.room_for(plan)
        effort = effort[:1] if (effort == effort[0]).all() else effort
        packed = batching.pack_drivers({**drivers, Driver.EFFORT: np.atleast_3d(effort)})
        options = tables.options.copy()
        options["fished"] = effort.any()
        options["two_stages"] = options["second_order"] | plan.two_stages
        advance(tables._replace(options=options), batching.scratch(), batches, *packed, recording)
        return batching.unpack(batches), batching.read(recording, plan)

    def _check(self, state: State, effort: Floats, plan: Plan) -> None:
        """The compiled step checks no bounds, so wrong shapes must stop here."""
        blueprint, cells = self.blueprint, len(state.density)
        shapes = {name: (cells, *shape) for name, shape in blueprint.shapes.items()}
        if {name: array.shape for name, array in state.arrays().items()} != shapes:
            raise ValueError("the state does not have this community's species and classes")
        if not len(plan.advances) == len(plan.slot) == len(plan.weight):
            raise ValueError("the plan needs one entry of each kind for each step")
        if not all(FIRST_ADDITIVE <= field < FIRST_OF_CLASS for field in plan.by_layer):
            raise ValueError("only fields that add up over the layers can be recorded by layer")
        if effort.shape[1:2] != (len(blueprint.passive),):
            raise ValueError("effort must be (step, gear) or (step, gear, cell)")
