"""Brings the description of a model up to the newest format version."""

from typing import Any

from .arrays import check_version
from .container import VERSION

Content = dict[str, Any]


def migrate(content: Content, version: int) -> Content:
    for step in _STEPS[check_version(version, VERSION) - 1 :]:
        content = step(content)
    return content


def _give_the_engine_a_part(content: Content) -> Content:
    """From version 1, which knew only the samplers and kept their entries at the top."""
    moved = "warmup thin max_memory iteration chains scales log_likelihood values"
    part = {name: content.pop(name) for name in moved.split()}
    for chain in part["chains"]:
        if chain["tuning"] is not None:
            chain["tuning"]["scalars"] = chain["tuning"].pop("pace")
    engine = content.pop("sampler")
    return content | {"engine": {"name": engine, "version": 1, **part}}


def _add_what_is_optional(content: Content) -> Content:
    """From version 2, which had no symbol factors, weights or covariates."""
    data = content["data"] | {"effects": []}
    return content | {"data": data, "factor_errors": None, "weights": None, "covariates": []}


def _keep(content: Content) -> Content:
    """From a version that only lacked what is optional: 3 the nested model and survey weights, and
    5 the times."""
    return content


def _give_each_term_a_part(content: Content) -> Content:
    """From version 4, in which a nested model's terms had their settings apart, and no versions."""
    if "design" not in content:
        return content
    design = content.pop("design")
    terms = {
        name: design | part | {"version": 1, "sets": part.get("group")}
        for name, part in content["terms"].items()
    }
    return content | {"terms": terms, "convergence": content["course"]}


_STEPS = [_give_the_engine_a_part, _add_what_is_optional, _keep, _give_each_term_a_part, _keep]
