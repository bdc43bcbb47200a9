"""The study that `wecfarm init` writes."""

import json
import re
from importlib import resources
from typing import Any

SCHEMA_NAME = "study.schema.json"


def template(
    records: dict[str, Any] | None = None, lease: str | None = None, depth_m: float | None = None
) -> str:
    """The commented study, with any of these in place of its example site."""
    text = resources.files("wecfarm._study").joinpath("template.yaml").read_text("utf-8")
    replacements = {
        r"  climate:.*\n(    .*\n)+": records and f"  climate: {_inline(records)}\n",
        r"  boundary_m:.*\n.*\n": lease and f"  lease: {_inline(lease)}\n",
        r"(?<=  depth_m: )\S+": depth_m and f"{depth_m:g}",
    }
    for pattern, replacement in replacements.items():
        if replacement and (found := re.search(pattern, text)):
            text = text[: found.start()] + replacement + text[found.end() :]
    return text


def _inline(value: Any) -> str:
    """JSON is YAML too, and quotes any name safely."""
    return json.dumps(value, ensure_ascii=False)
