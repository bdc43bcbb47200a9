"""The design vector, with each entry scaled to 0..1:

    [radius, draft / radius, x1, y1, I1, K1, x2, ..., yaw1, ..., rating, force, damping, stiffness]

Entries that the study holds are left out. The ranges of draft and stiffness narrow with the radius
to what the limits allow, so that few candidates are wasted.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from wecfarm._search.space.design import Design, least_spring, volume_m3
from wecfarm._search.space.rules import impossible, violations
from wecfarm._study.farm import reach_m
from wecfarm._study.layout import fitted_layout
from wecfarm._study.model import Study, is_anchored, region, require_drivetrain, spacing_radii
from wecfarm_common.errors import InputError
from wecfarm_common.values import Indices, Reals

_RADIUS, _DRAFT, _GAIN_STIFFNESS = 0, 1, -1
_EACH = ["positions_m", "positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"]
FOR_THE_FARM = ["rated_power_w", "force_n", "controller_damping", "controller_stiffness"]
_SPRINGS = ["pto_stiffness_nm_per_rad", "controller_stiffness"]
_MARGIN = 0.01  # of the least stable stiffness, which the lowest that is tried stays above
_RADII_TRIED = 12


class DesignSpace:
    """`names` holds the field of `Design` that each entry of a vector belongs to."""

    def __init__(self, study: Study) -> None:
        self._study, self._region = study, region(study)
        self._anchor_m = self._region.anchor_m(study.farm.positions_m[0])
        self._given = self._anchored(Design.of(study))
        devices = len(study.farm.positions_m)
        names = np.array(
            ["radius_m", "draft_m", *_EACH * devices, *["yaw_deg"] * devices, *FOR_THE_FARM]
        )
        self._at = {name: np.flatnonzero(names == name) for name in vars(self._given)}
        ranges = variable_ranges(study)
        self._held = ~np.isin(names, list(ranges))
        self._low, self._high = np.array([ranges.get(name, (0.0, 0.0)) for name in names]).T
        for end, ends in zip(
            (self._low, self._high), np.array([self._region.x_m, self._region.y_m]).T, strict=True
        ):
            end[self._at["positions_m"]] = np.tile(ends, devices)
        self._held[self._at["positions_m"][:2]] |= is_anchored(study)
        shallowest = (
            self._given.draft_m / self._given.radius_m
            if study.farm.device
            else study.bounds.draft_radii[0]
        )
        if filled := self._filled(1, shallowest):
            self._high[_RADIUS] = np.clip(
                filled ** (-1 / 3), self._low[_RADIUS], self._high[_RADIUS]
            )

        self._leader = np.arange(len(names))  # the entry whose value each entry takes
        for name in _EACH[2:] if study.search.shared_drivetrain else ():
            self._leader[self._at[name]] = self._at[name][0]
        self._free = ~self._held & (self._low < self._high) & (self._leader == range(len(names)))
        self.names: list[str] = names[self._free].tolist()

    def __len__(self) -> int:
        return len(self.names)

    def design(self, vector: Reals) -> Design:
        radius_m = self.values(vector)[_RADIUS]
        flat = self.values(vector, radius_m)
        fields: dict[str, Any] = {name: flat[at] for name, at in self._at.items()}
        fields |= {name: fields[name].item() for name in ("radius_m", "draft_m", *FOR_THE_FARM)}
        fields["positions_m"] = positions = fields["positions_m"].reshape(-1, 2)
        if self._region.is_mapped and "positions_m" not in self._study.search.fixed:
            fields["positions_m"] = self._region.nearest(positions, radius_m)
        keeps_draft = self._held[_DRAFT] and not self._study.farm.device
        fields["draft_m"] = self._given.draft_m if keeps_draft else flat[_DRAFT] * radius_m
        return Design(**fields)

    def values(self, vector: Reals, radius_m: float | None = None) -> Reals:
        """Every entry in its own unit, held or not."""
        low, high = (self._low, self._high) if radius_m is None else self._range(radius_m)
        unit = np.zeros(len(self._free))
        unit[self._free] = vector
        values = np.minimum(low + unit[self._leader] * (high - low), high)
        return np.where(self._held, self._flat(self._given), values)

    def vector(self, design: Design) -> Reals:
        """The nearest point of the space. A value that the design lacks starts in the middle."""
        low, high = self._range(self._allowed_radius(design.radius_m))
        span = np.maximum(high - low, 1e-300)
        return np.nan_to_num(np.clip(self._flat(design) - low, 0, span) / span, nan=0.5)[self._free]

    def spans(self) -> Reals:
        """The range of each entry, at the study's own radius."""
        low, high = self._range(self._given.radius_m)
        return (high - low)[self._free]

    def position_entries(self) -> Indices:
        """Where in a vector each coordinate [device, 2] is, or -1 if it cannot change."""
        places = np.where(self._free, np.cumsum(self._free) - 1, -1)
        return places[self._at["positions_m"]].reshape(-1, 2)

    def gradient(self, derivatives: Mapping[str, Any]) -> Reals:
        """Derivatives by the fields of a design, as the gradient by a vector of fixed size."""
        flat = np.zeros(len(self._free))
        for name in set(self.names):
            np.add.at(flat, self._leader[self._at[name]], np.ravel(derivatives[name]))
        return flat[self._free] * self.spans()

    def start(self, wanted: Design | None = None) -> Reals:
        """A design, by default the study's, changed as little as keeps the bounds and the rules."""
        study, given, faults = self._study, self._anchored(wanted or self._given), []
        radius_m = self._allowed_radius(given.radius_m)
        smaller = np.geomspace(radius_m, self._low[_RADIUS] or radius_m, _RADII_TRIED)
        radii = dict.fromkeys(map(self._allowed_radius, [*smaller, self._high[_RADIUS]]))
        for radius_m, draft_radii in product(
            radii, (given.draft_m / given.radius_m, self._low[_DRAFT])
        ):
            vector = self.vector(replace(given, radius_m=radius_m, draft_m=draft_radii * radius_m))
            if "spacing" in violations(study, design := self.design(vector)):
                vector = self.vector(self._regridded(design))
            if "stability" in violations(study, self.design(vector)):
                vector[np.isin(self.names, _SPRINGS)] = 1
            faults.append(violations(study, self.design(vector)))
            if not faults[-1]:
                return vector
        fewest = min(faults, key=len)
        raise impossible(study, next(iter(fewest)))

    def check(self) -> None:
        """Refuse a study that cannot be searched."""
        require_drivetrain(self._study)
        self.start()
        if not self.names:
            if self._study.search.fixed:
                problem = "leaves nothing to search; use `wecfarm evaluate`"
                raise InputError(problem, "search", "fixed")
            raise InputError(
                "leave nothing to search; give a range to a variable such as "
                f"{'scale' if self._study.farm.device else 'radius_m'}, or use `wecfarm evaluate`",
                "bounds",
            )

    def _flat(self, design: Design) -> Reals:
        flat = np.empty(len(self._held))
        for name, at in self._at.items():
            flat[at] = np.ravel(getattr(design, name))
        flat[_DRAFT] /= design.radius_m
        return flat

    def _anchored(self, design: Design) -> Design:
        if not is_anchored(self._study) or "positions_m" in self._study.search.fixed:
            return design
        first = design.positions_m[0]
        return replace(design, positions_m=design.positions_m - first + self._anchor_m)

    def _allowed_radius(self, radius_m: float) -> float:
        if self._held[_RADIUS]:
            return self._given.radius_m
        return float(np.clip(radius_m, self._low[_RADIUS], self._high[_RADIUS]))

    def _filled(self, radius_m: float, draft_m: float) -> float:
        limit_m3 = self._study.limits.max_volume_m3
        return volume_m3(self._study, radius_m, draft_m) / limit_m3 if limit_m3 else 0.0

    def _range(self, radius_m: float) -> tuple[Reals, Reals]:
        study, low, high = self._study, self._low.copy(), self._high.copy()
        springs = self._at["pto_stiffness_nm_per_rad"]
        if study.limits.static_stability and not self._held[[springs[0], _GAIN_STIFFNESS]].all():
            least = least_spring(study, radius_m)
            stable = (1 + np.sign(least) * _MARGIN) * least
            geared = min(stable, 0) / study.pto.gearing
            low[springs] = np.clip(geared, low[springs], high[springs])
            low[_GAIN_STIFFNESS] = np.clip(stable, low[_GAIN_STIFFNESS], high[_GAIN_STIFFNESS])
        if filled := self._filled(radius_m, radius_m):
            high[_DRAFT] = np.clip(1 / filled, low[_DRAFT], high[_DRAFT])
        return low, high

    def _regridded(self, design: Design) -> Design:
        devices, spacing_m = len(design.positions_m), spacing_radii(self._study) * design.radius_m
        positions = fitted_layout(devices, design.radius_m, spacing_m, self._region, self._anchor_m)
        return design if positions is None else replace(design, positions_m=positions)


def variable_ranges(study: Study) -> dict[str, tuple[float, ...]]:
    """The bounds of each field of `Design` that the study searches. The draft's are in radii, and
    the positions' are those of x."""
    bounds, farm, fixed = study.bounds, study.farm, set[str](study.search.fixed)
    ranges = {name: getattr(bounds, name) for name in ("yaw_deg", *FOR_THE_FARM)}
    ranges["positions_m"] = region(study).x_m
    if farm.device is None:
        ranges |= {"radius_m": bounds.radius_m, "draft_m": bounds.draft_radii}
    elif bounds.scale and "scale" not in fixed:
        ranges["radius_m"] = tuple(reach_m(farm) / farm.scale * end for end in bounds.scale)
    if study.pto.kind == "generator":
        ranges |= {name: getattr(bounds, name) for name in _EACH[2:]}
    return {name: ends for name, ends in ranges.items() if ends and name not in fixed}
