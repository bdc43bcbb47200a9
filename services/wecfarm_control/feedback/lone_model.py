"""What the lone device tells of the array: which frequencies matter, and how its drag responds."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.caching.lru import LruCache
from wecfarm_common.values import Reals
from wecfarm_control.drivetrain import AT_REST
from wecfarm_control.feedback.tuning.gains import Tuner
from wecfarm_control.feedback.tuning.response import Outputs, lone_response
from wecfarm_control.feedback.variances import Columns
from wecfarm_control.plant import STILL_WATER, Plant


@dataclass(frozen=True)
class LoneModel:
    """`shares` [sea state, column, frequency] is each frequency's share of each variance, as a mean
    over the kinds of device. `importance` [sea state, frequency] is its mean over the columns that
    set the power and the drag.

    `elasticity` [sea state, device, column, element] is d log(variance) / d log(damper).
    """

    shares: Reals
    importance: Reals
    elasticity: Reals

    @classmethod
    def of(cls, plant: Plant, columns: Columns, tuner: Tuner) -> "LoneModel":
        return _MODELS.get(tuner.key, lambda: _model(plant, columns, tuner))

    def sampling(self, least_share: float) -> Reals:
        """Weights [sea state, frequency] that are 0 for most of the faint frequencies.

        A frequency of less importance than `least_share` is kept with a probability in proportion
        to it, and weighted by the inverse. The draws are evenly spaced (systematic sampling).
        """
        probability = np.minimum(self.importance / least_share, 1)
        drawn = np.diff(np.floor(probability.cumsum(axis=1) + 0.5), axis=1, prepend=0) > 0
        return np.divide(1, probability, out=np.zeros_like(probability), where=drawn)

    def coverage(self, sampling: Reals) -> Reals:
        """The share of each variance that a `sampling` finds, [sea state, 1, column]. Dividing by
        it makes the sample exact for a lone device."""
        found = np.matvec(self.shares, sampling)[:, None]
        return np.where(found > 0, found, 1)


_MODELS = LruCache[LoneModel](2**26, lambda model: model.shares.nbytes + model.elasticity.nbytes)


def _model(plant: Plant, columns: Columns, tuner: Tuner) -> LoneModel:
    outputs, states = Outputs.on(plant, columns.weights), len(tuner.gains.damping)
    sizes = [len(plant.strokes), len(plant.drag_elements), len(plant.waterlines)]
    _, elements, waterlines, moving = np.split(np.arange(len(outputs.of)), np.cumsum(sizes))
    signal = np.concatenate([moving, waterlines, elements])
    powers = plant.omega[:, 0] ** columns.order[:, None, None]
    floor = np.full((len(signal), 1), AT_REST)
    floor[columns.drag] = STILL_WATER

    shares, elasticities, done = np.zeros((states, len(signal), len(plant.omega))), [], 0
    for lone, best in tuner.optima():
        response = lone_response(plant, outputs, lone, best.gains, best.dampers)
        spectra = response.spectra[signal] * powers
        variance = spectra.sum(axis=-1) + floor
        state = (done + np.arange(len(best.power_w))) % states
        np.add.at(shares, state, (spectra / variance[..., None]).swapaxes(0, 1))
        done += len(state)

        # A change db_k changes signal j by -G_jk db_k u_k.
        signals = response.signals
        covariance = np.einsum("kwpf,jwpf->jkpf", signals[elements], signals[signal].conj())
        transfer = response.transfer[np.ix_(outputs.of[signal], outputs.of[elements])]
        by_damper = -2 * ((transfer * covariance).real * powers[:, None]).sum(axis=-1)
        elasticities.append(by_damper * best.dampers / variance[:, None])

    importance = shares[:, np.r_[columns.travel, columns.velocity, columns.relative, columns.drag]]
    elasticity = np.moveaxis(tuner.by_device(elasticities), 0, 2)
    importance = importance.sum(axis=1) if importance.size else shares.sum(axis=1)
    return LoneModel(_normalised(shares), _normalised(importance), elasticity)


def _normalised(spectra: Reals) -> Reals:
    total = spectra.sum(axis=-1, keepdims=True)
    return spectra / np.where(total > 0, total, 1)
