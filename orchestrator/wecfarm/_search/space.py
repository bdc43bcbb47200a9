"""The design vector: [radius, draft / radius, I1, K1, x2, y2, I2, K2, ...], each scaled to 0..1."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from wecfarm._evaluation.cautions import neutral_stiffness
from wecfarm._study.farm import Farm, per_device
from wecfarm._study.layout import fitted_layout
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.errors import InputError
from wecfarm_common.hydro import MAX_DRAFT_RADII, MIN_DRAFT_RADII, separations
from wecfarm_common.values import Reals

_RADIUS, _DRAFT = 0, 1
_X, _Y, _INERTIA, _STIFFNESS = (slice(2 + column, None, 4) for column in range(4))
_OF_NEUTRAL = 0.99  # the most negative stiffness tried, as a share of that which cancels buoyancy
_OF_DEPTH = 0.95  # the deepest draft tried


@dataclass(frozen=True)
class Design:
    """A farm that may break the rules, so that a search can be told by how much."""

    radius_m: float
    draft_m: float
    positions_m: Reals
    pto_inertia_kg_m2: Reals
    pto_stiffness_nm_per_rad: Reals

    def farm(self, like: Farm) -> Farm:
        return like.replace(
            **{name: np.asarray(value).tolist() for name, value in vars(self).items()}
        )


class DesignSpace:
    def __init__(self, study: Study) -> None:
        self._study, farm, bounds = study, study.farm, study.bounds
        fixed, devices = study.search.fixed, len(farm.positions_m)
        positions = np.array(farm.positions_m)
        self._given = Design(
            farm.radius_m,
            farm.draft_m,
            positions if "positions_m" in fixed else positions - positions[0],
            per_device(farm, farm.pto_inertia_kg_m2),
            per_device(farm, farm.pto_stiffness_nm_per_rad),
        )
        each = [bounds.x_m, bounds.y_m, bounds.pto_inertia_kg_m2, bounds.pto_stiffness_nm_per_rad]
        self._low, self._high = np.array([bounds.radius_m, bounds.draft_radii, *each * devices]).T
        names = ["positions_m", "positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"]
        self._held = np.isin(["radius_m", "draft_m", *names * devices], fixed)
        self._held[2:4] = True  # moving the whole farm changes nothing
        self._free = ~self._held & (self._low < self._high)
        if not self._free.any():
            raise InputError("leaves nothing to search; use `wecfarm evaluate`", "search", "fixed")

    def __len__(self) -> int:
        return int(self._free.sum())

    def design(self, vector: Reals) -> Design:
        unit = np.zeros(len(self._free))
        unit[self._free] = vector

        def values(low: Reals) -> Reals:
            scaled = np.clip(low + unit * (self._high - low), None, self._high)
            return np.where(self._held, _flat(self._given), scaled)

        flat = values(self._lowest(values(self._low)[_RADIUS]))
        draft_m = self._given.draft_m if self._held[_DRAFT] else flat[_DRAFT] * flat[_RADIUS]
        positions = np.column_stack([flat[_X], flat[_Y]])
        return Design(flat[_RADIUS], draft_m, positions, flat[_INERTIA], flat[_STIFFNESS])

    def vector(self, design: Design) -> Reals:
        """The nearest point of the space."""
        low = self._lowest(self._allowed_radius(design.radius_m))
        span = np.maximum(self._high - low, 1e-300)
        return np.clip((_flat(design) - low), 0, span)[self._free] / span[self._free]

    def _allowed_radius(self, radius_m: float) -> float:
        if self._held[_RADIUS]:
            return self._given.radius_m
        return float(np.clip(radius_m, self._low[_RADIUS], self._high[_RADIUS]))

    def _lowest(self, radius_m: float) -> Reals:
        """Stiffness is scaled onto its stable range, so no candidate is wasted outside it."""
        low = self._low.copy()
        if self._study.limits.static_stability:
            stable = _OF_NEUTRAL * neutral_stiffness(self._study, radius_m)
            low[_STIFFNESS] = np.clip(stable, low[_STIFFNESS], self._high[_STIFFNESS])
        return low

    def violations(self, design: Design) -> dict[str, float]:
        """By how much, relatively, the design breaks each rule that needs no solve."""
        study, radius = self._study, design.radius_m
        closeness = 1 - separations(design.positions_m) / (spacing_radii(study) * radius)
        neutral = neutral_stiffness(study, radius) if study.limits.static_stability else -np.inf
        ratio = design.draft_m / radius
        excess = {
            "spacing": closeness[closeness > 1e-12].sum() / 2,
            "stability": (design.pto_stiffness_nm_per_rad / neutral - 1 + 1e-9).clip(0).sum(),
            "seabed": design.draft_m / (_OF_DEPTH * (study.site.depth_m or np.inf)) - 1,
            "proportions": max(ratio / MAX_DRAFT_RADII, MIN_DRAFT_RADII / ratio) - 1,
        }
        return {rule: float(amount) for rule, amount in excess.items() if amount > 0}

    def start(self) -> Reals:
        """The study's farm, moved as little as it takes to keep the bounds and the rules."""
        bounds, given = self._study.bounds, self._given
        faults = []
        for radius_m, draft_radii in product(
            map(self._allowed_radius, (given.radius_m, *bounds.radius_m)),
            (given.draft_m / given.radius_m, bounds.draft_radii[0]),
        ):
            vector = self.vector(replace(given, radius_m=radius_m, draft_m=draft_radii * radius_m))
            if "spacing" in self.violations(design := self.design(vector)):
                vector = self.vector(self._regridded(design))
            faults.append(self.violations(self.design(vector)))
            if not faults[-1]:
                return vector
        fewest = min(faults, key=len)
        raise self._no_room(next(iter(fewest)))

    def _regridded(self, design: Design) -> Design:
        spacing_m = spacing_radii(self._study) * design.radius_m
        positions = fitted_layout(len(design.positions_m), spacing_m, region(self._study))
        return design if positions is None else replace(design, positions_m=positions)

    def _no_room(self, rule: str) -> InputError:
        study = self._study
        problem = {
            "spacing": f"found no room for {len(study.farm.positions_m)} devices "
            f"{spacing_radii(study):g} radii apart; widen x_m and y_m, allow a smaller radius, "
            "or start from positions that fit",
            "stability": "every stiffness allowed cancels the hull's buoyancy; allow a higher "
            "pto_stiffness_nm_per_rad, or switch limits.static_stability off",
            "seabed": "every hull allowed reaches the seabed; allow a smaller radius or draft",
            "proportions": "no radius allowed suits the fixed draft",
        }
        return InputError(problem[rule], "bounds")


def _flat(design: Design) -> Reals:
    each = [*design.positions_m.T, design.pto_inertia_kg_m2, design.pto_stiffness_nm_per_rad]
    return np.r_[design.radius_m, design.draft_m / design.radius_m, np.array(each).T.ravel()]
