"""Telling what `rx --annotate` supplied in SigMF metadata from what a recorder stored."""

from collections.abc import Callable
from typing import Any

SUPPLIED = "golaycs:supplied"
RECORDER = SINK = "gr-golaycs"
TX, RX = "gr-golaycs tx", "gr-golaycs rx"  # the annotations' generators
_FIRST_LINK_FIELDS = 15  # version 1.0.0 always wrote them all


def supplied_keys(document: dict[str, Any]) -> set[str]:
    """The global fields that still hold what `--annotate` put there."""
    fields = document["global"]
    if isinstance(supplied := fields.get(SUPPLIED), dict):
        return {key for key, value in supplied.items() if fields.get(key) == value}
    return _inferred(document) if "1.0.0" in declared_versions(fields) else set()


def declared_versions(fields: dict[str, Any]) -> list[Any]:
    declared = fields.get("core:extensions")
    entries = declared if isinstance(declared, list) else []
    return [e.get("version") for e in entries if isinstance(e, dict) and e.get("name") == "golaycs"]


def _inferred(document: dict[str, Any]) -> set[str]:
    """Version 1.0.0 marked nothing, but each of its writers left a trace."""
    fields, generators = document["global"], _generators(document)
    link = fields.get("golaycs:link")
    if TX in generators or not isinstance(link, dict) or len(link) != _FIRST_LINK_FIELDS:
        return set()
    if SINK in generators:  # which stores no users
        return {"golaycs:users"}
    if fields.get("core:recorder") != RECORDER:
        return {"golaycs:link", "golaycs:users"}
    if "core:dataset" in fields:  # which only --annotate wrote
        return {"core:datatype", "core:sample_rate", "golaycs:link", "golaycs:users"}
    return set()


def is_replaceable(document: dict[str, Any]) -> Callable[[dict[str, Any]], bool]:
    """A test for the annotations of `--annotate`. Those of `--record` have the same generator."""
    fields = document["global"]
    recorded = (
        fields.get("core:recorder") == RECORDER
        and "core:dataset" not in fields
        and not _generators(document) & {TX, SINK}
    )
    return lambda annotation: (
        annotation.get("core:generator") == RX
        and (annotation.get(SUPPLIED) is True or not recorded)
    )


def _generators(document: dict[str, Any]) -> set[str]:
    return {str(annotation.get("core:generator")) for annotation in document["annotations"]}
