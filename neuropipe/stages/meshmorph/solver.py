"""The iterations of meshmorph: relax, guard, look around again, and steer the rest lengths.

The first iteration tests every face for collisions, and the others those at risk. The stage then checks all.
It has converged when an iteration hardly moves the membranes, and the target is met or the springs are at a
limit. A checkpoint holds all that changes between iterations, so a resumed run ends with the same bytes.
"""

import hashlib
import json
from dataclasses import asdict

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.checkpoints import State, current_store
from neuropipe.core.execution import report_progress
from neuropipe.core.model import EnvelopeLayer
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.springs import new_survey, smoothed_mean_curvature, survey_rings
from neuropipe.stages.meshmorph.assignments import Assignments
from neuropipe.stages.meshmorph.misses import steering_misses
from neuropipe.stages.meshmorph.options import MeshmorphOptions
from neuropipe.stages.meshmorph.outer_face import find_outer_face
from neuropipe.stages.meshmorph.relaxation import Springs, energy_and_motion, relax
from neuropipe.stages.meshmorph.surroundings import at_risk, look_around, unknown_surroundings
from neuropipe.stages.meshmorph.targets import Steering

_FIRST_STEPS, _STEPS = (6, 0.4), (5, 0.55)
"""How many an iteration takes, and their momentum. The first has far to go, and must not overshoot."""
_LAST_STEPS, _NEAR_REST = (3, 0.55), 3
"""For a plain width, an iteration is short if the move before it was within this many tolerances."""
_MENDING_ITERATIONS = 2
_AIM = 0.6
"""The share of a target's tolerance that steering may use. The rest is for the error of its estimates."""
_LABEL = "Relaxing membranes"
_STEERED_TO_A_STOP = 0.01
"""Nanometres. Rest lengths that change less than this are held at a limit, or have arrived."""


class Solver:
    """Moves `surface`. `log` has a reading of the start, and one for each iteration."""

    def __init__(
        self,
        surface: GuardedSurface,
        options: MeshmorphOptions,
        envelope: tuple[EnvelopeLayer, ...],
        assigned: Assignments,
    ) -> None:
        frozen, own_width = assigned
        self.surface, self.options = surface, options
        self._depth, self._is_thorough = 1.5 * options.min_thickness, False
        self.around = unknown_surroundings(len(frozen))
        self._extracellular = surface.in_open_space()[surface.component]
        self._look_around(surface.vertices)
        self.steering = Steering(
            surface, self.around, options, envelope, np.isinf(own_width), self._extracellular
        )
        reading = self.steering.read()
        self.steering.steer([reading])
        sizes, survey = np.sqrt(surface.geometry.spacing), new_survey(surface.geometry.normal)
        natural = smoothed_mean_curvature(surface.geometry, surface.one_rings)
        survey_rings(surface.vertices, surface.one_rings, sizes, natural, survey)
        self.springs = Springs(
            options.gain,
            self.steering.widths,
            self.around,
            surface.faces,
            surface.one_rings,
            options.gap_weight,
            options.bending_weight,
            options.edge_weight,
            options.anchor_weight,
            options.min_thickness,
            options.organelle_gap,
            surface.vertices,
            survey.pull.copy(),
            sizes,
            natural,
            own_width,
            self._extracellular,
            find_outer_face(surface, self.around, self.steering.widths.gap, frozen),
            bounding_box(surface.vertices),
        )
        self.log = [reading | {"energy": energy_and_motion(surface, surface.vertices, self.springs)[0]}]
        self.converged = False

    def run(self) -> None:
        store, most = current_store(), self.options.max_iterations
        key = self._fingerprint() if store else ""
        if store and (state := store.load(key)):
            self._resume(state)
        report_progress(_LABEL, 0, most)
        while len(self.log) <= most and not self.converged:
            self._iterate()
            if store and not self.converged:
                store.offer(key, self._state())
            report_progress(_LABEL, most if self.converged else len(self.log) - 1, most)

    def guard_thoroughly(self) -> None:
        """For the rare run in which faces have met that did not seem at risk.

        The whole way from the start is guarded as one move, and what that holds back is relaxed again,
        if only for two iterations beyond the most allowed.
        """
        target, self._is_thorough = self.surface.vertices, True
        self.surface.restore(self.springs.rest)
        self.surface.advance(target.copy())
        self._look_around(target)
        for _ in range(_MENDING_ITERATIONS):
            self._iterate()
        while len(self.log) <= self.options.max_iterations and not self.converged:
            self._iterate()

    def _iterate(self) -> None:
        surface, steering, iteration = self.surface, self.steering, len(self.log)
        before, widths = surface.vertices, steering.widths
        gain = max(self.options.gain * self.options.gain_decay ** (iteration - 1), 0.05)
        springs = self.springs._replace(gain=gain, widths=widths)
        target = relax(surface, springs, *self._steps())
        tests_all = self._is_thorough or iteration == 1
        surface.advance(target, None if tests_all else at_risk(surface, target, self.around, self._depth))
        self._look_around(before)
        energy, motion = energy_and_motion(surface, before, springs)
        reading = steering.read()
        rest = {"gap": round(widths.gap, 3), "tunnel_opening": round(widths.opening, 3)}
        moved = {"energy": energy, "move_nm": motion, "gain": round(gain, 4), "spring_nm": rest}
        self.log.append(reading | moved)
        steering.steer(self.log)
        stopped = np.allclose(widths[:2], steering.widths[:2], rtol=0, atol=_STEERED_TO_A_STOP)
        settled = motion < self.options.gain * self.options.tolerance
        self.converged = settled and (stopped or not steering_misses(self.options, reading, share=_AIM))

    def _steps(self) -> tuple[int, float]:
        if len(self.log) == 1:
            return _FIRST_STEPS
        is_near_rest = self.log[-1]["move_nm"] < _NEAR_REST * self.options.gain * self.options.tolerance
        # What a thorough guard has held back has far to go, however small the last move was.
        is_short = is_near_rest and self.options.width is not None and not self._is_thorough
        return _LAST_STEPS if is_short else _STEPS

    def _look_around(self, before: Floats) -> None:
        look_around(self.surface, before, self.around, self._extracellular, self._depth)

    def _fingerprint(self) -> str:
        digest = hashlib.sha256(json.dumps([asdict(self.options), self.log]).encode())
        springs = self.springs
        for array in springs.rest, self.surface.faces, springs.own_width, springs.outer_face.fixed:
            digest.update(array.data)
        return digest.hexdigest()

    def _state(self) -> State:
        progress = {"log": json.dumps(self.log), "springs": np.array(self.steering.widths[:2])}
        return {"vertices": self.surface.vertices, **self.around._asdict(), **progress}

    def _resume(self, state: State) -> None:
        self.surface.restore(state["vertices"])
        for name, array in self.around._asdict().items():
            array[:] = state[name]
        gap, opening = state["springs"].tolist()
        self.steering.widths = self.steering.widths._replace(gap=gap, opening=opening)
        self.log = json.loads(str(state["log"]))
