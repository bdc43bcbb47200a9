"""A winning farm as files for other tools: a study, and on a lease a map."""

import json
from pathlib import Path

import numpy as np

from wecfarm._evaluation.summary import Evaluation
from wecfarm._io.files import write_text
from wecfarm._io.yaml_files import dump_yaml
from wecfarm._search.folder import BEST_NAME, LAYOUT_NAME
from wecfarm._study.farm import per_device
from wecfarm._study.model import Study


def write_winner(folder: Path, study: Study, evaluation: Evaluation) -> None:
    fields = study.model_dump(mode="json")
    if study.farm.device:
        from wecfarm._meshes.saving import with_mesh_files

        fields["farm"]["device"] = with_mesh_files(study.farm.device, folder)
    write_text(folder / BEST_NAME, dump_yaml(fields))
    if study.site.lease:
        write_text(folder / LAYOUT_NAME, json.dumps(_geojson(study, evaluation), indent=1) + "\n")


def _geojson(study: Study, evaluation: Evaluation) -> dict[str, object]:
    farm, lease = study.farm, study.site.lease
    assert lease
    columns = {
        "device": range(len(farm.positions_m)),
        "x_m": [x_m for x_m, _ in farm.positions_m],
        "y_m": [y_m for _, y_m in farm.positions_m],
        "yaw_deg": per_device(farm, farm.yaw_deg).tolist(),
        "mean_power_w": evaluation.device_power_w,
    }
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {name: values[device] for name, values in columns.items()},
        }
        for device, point in enumerate(lease.degrees(np.array(farm.positions_m)).round(8).tolist())
    ]
    return {"type": "FeatureCollection", "features": features}
