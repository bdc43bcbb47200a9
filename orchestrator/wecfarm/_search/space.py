"""The design vector: [radius, draft / radius, I1, K1, x2, y2, I2, K2, ...], each scaled to 0..1.

On a mapped site the first device moves too. The ranges of draft and stiffness narrow with the
radius to what the limits allow, so that few candidates are wasted.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from wecfarm._evaluation.cautions import neutral_stiffness
from wecfarm._search.rules import Design, impossible, violations, volume_over_limit
from wecfarm._study.layout import fitted_layout
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_RADIUS, _DRAFT = 0, 1
_X, _Y, _INERTIA, _STIFFNESS = (slice(2 + column, None, 4) for column in range(4))
_EACH = ["positions_m", "positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"]
_OF_NEUTRAL = 0.99  # the most negative stiffness tried, as a share of that which cancels buoyancy
_RADII_TRIED = 12


class DesignSpace:
    """`names` holds the key of `farm` that each entry of a vector belongs to."""

    def __init__(self, study: Study) -> None:
        self._study, self._region, bounds = study, region(study), study.bounds
        devices, self._given = len(study.farm.positions_m), Design.of(study.farm)
        area = [self._region.x_m, self._region.y_m]
        each = [*area, bounds.pto_inertia_kg_m2, bounds.pto_stiffness_nm_per_rad]
        self._low, self._high = np.array([bounds.radius_m, bounds.draft_radii, *each * devices]).T
        if filled := volume_over_limit(study, 1, bounds.draft_radii[0]):
            self._high[_RADIUS] = np.clip(filled ** (-1 / 3), *np.array(bounds.radius_m))

        names = np.array(["radius_m", "draft_m", *_EACH * devices])
        self._held = np.isin(names, study.search.fixed)
        self._held[2:4] |= not self._region.is_mapped  # moving the whole farm changes nothing
        self._given = self._anchored(self._given)
        self._leader = np.arange(len(names))  # the entry whose value each entry takes
        for setting in (_INERTIA, _STIFFNESS) if study.search.shared_drivetrain else ():
            self._leader[setting] = setting.start
        self._free = ~self._held & (self._low < self._high) & (self._leader == range(len(names)))
        self.names: list[str] = names[self._free].tolist()

    def __len__(self) -> int:
        return len(self.names)

    def design(self, vector: Reals) -> Design:
        unit = np.zeros(len(self._free))
        unit[self._free] = vector

        def scaled(low: Reals, high: Reals) -> Reals:
            values = np.minimum(low + unit[self._leader] * (high - low), high)
            return np.where(self._held, _flat(self._given), values)

        flat = scaled(*self._range(scaled(self._low, self._high)[_RADIUS]))
        radius_m, positions = flat[_RADIUS], np.column_stack([flat[_X], flat[_Y]])
        if self._region.is_mapped and not self._held[_X].all():
            positions = self._region.nearest(positions, radius_m)
        draft_m = self._given.draft_m if self._held[_DRAFT] else flat[_DRAFT] * radius_m
        return Design(radius_m, draft_m, positions, flat[_INERTIA], flat[_STIFFNESS])

    def vector(self, design: Design) -> Reals:
        """The nearest point of the space."""
        low, high = self._range(self._allowed_radius(design.radius_m))
        span = np.maximum(high - low, 1e-300)
        return (np.clip(_flat(design) - low, 0, span) / span)[self._free]

    def start(self, wanted: Design | None = None) -> Reals:
        """A design, by default the study's, changed as little as keeps the bounds and the rules."""
        study, given, faults = self._study, self._anchored(wanted or self._given), []
        radius_m = self._allowed_radius(given.radius_m)
        smaller = np.geomspace(radius_m, self._low[_RADIUS], _RADII_TRIED)
        radii = dict.fromkeys(map(self._allowed_radius, [*smaller, self._high[_RADIUS]]))
        for radius_m, draft_radii in product(
            radii, (given.draft_m / given.radius_m, self._low[_DRAFT])
        ):
            vector = self.vector(replace(given, radius_m=radius_m, draft_m=draft_radii * radius_m))
            if "spacing" in violations(study, design := self.design(vector)):
                vector = self.vector(self._regridded(design))
            faults.append(violations(study, self.design(vector)))
            if not faults[-1]:
                return vector
        fewest = min(faults, key=len)
        raise impossible(study, next(iter(fewest)))

    def check(self) -> None:
        """Refuse a study that cannot be searched."""
        self.start()
        if not self.names:
            raise InputError("leaves nothing to search; use `wecfarm evaluate`", "search", "fixed")

    def _anchored(self, design: Design) -> Design:
        if self._region.is_mapped or "positions_m" in self._study.search.fixed:
            return design
        return replace(design, positions_m=design.positions_m - design.positions_m[0])

    def _allowed_radius(self, radius_m: float) -> float:
        if self._held[_RADIUS]:
            return self._given.radius_m
        return float(np.clip(radius_m, self._low[_RADIUS], self._high[_RADIUS]))

    def _range(self, radius_m: float) -> tuple[Reals, Reals]:
        low, high = self._low.copy(), self._high.copy()
        if self._study.limits.static_stability:
            stable = _OF_NEUTRAL * neutral_stiffness(self._study, radius_m)
            low[_STIFFNESS] = np.clip(stable, low[_STIFFNESS], high[_STIFFNESS])
        if filled := volume_over_limit(self._study, radius_m, radius_m):
            high[_DRAFT] = np.clip(1 / filled, low[_DRAFT], high[_DRAFT])
        return low, high

    def _regridded(self, design: Design) -> Design:
        devices, spacing_m = len(design.positions_m), spacing_radii(self._study) * design.radius_m
        positions = fitted_layout(devices, design.radius_m, spacing_m, self._region)
        return design if positions is None else replace(design, positions_m=positions)


def _flat(design: Design) -> Reals:
    each = [*design.positions_m.T, design.pto_inertia_kg_m2, design.pto_stiffness_nm_per_rad]
    return np.r_[design.radius_m, design.draft_m / design.radius_m, np.array(each).T.ravel()]
