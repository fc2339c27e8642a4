"""Finds plugins by entry point and looks up what they hand over."""

from __future__ import annotations

import importlib
import site
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from censkit_core import hookspecs
from censkit_core.errors import OptionError, nearest

KINDS = tuple(n.removeprefix("censkit_") for n in vars(hookspecs) if n.startswith("censkit_"))
_CORE = "censkit-core"
_SINGULAR = {"distributions": "model", "losses": "loss", "studies": "study"}
_HOW_TO_INSTALL = (
    "No plugin is installed. From a censkit checkout, run `pip install ./plugins/censkit-classic` "
    "for the textbook laws or `pip install ./plugins/*` for everything."
)


@dataclass
class Plugin:
    """One entry point: where it came from, what it provides and what went wrong."""

    name: str
    package: str
    version: str = ""
    provides: dict[str, list[Any]] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)


class Registry:
    """What is installed. A broken plugin is recorded in `plugins` and harms no other."""

    def __init__(self, points: Iterable[EntryPoint] | None = None) -> None:
        self._points = None if points is None else list(points)
        self._unpackaged: dict[tuple[str, str, str | None], Any] = {}
        self._load()

    def refresh(self) -> None:
        """Look again, for plugins installed since Python started."""
        for folder in site.getsitepackages():
            site.addsitedir(folder)  # editable installs add to the path through .pth files
        importlib.invalidate_caches()
        self._load()

    def _load(self) -> None:
        self.plugins: list[Plugin] = []
        self._items: dict[tuple[str, str, str | None], tuple[Any, Plugin]] = {}
        points = entry_points(group="censkit") if self._points is None else self._points
        found = [(p.dist.name if p.dist else p.module, p) for p in points]
        # The order settles who keeps a contested name, so it must not depend on the file system.
        found.sort(
            key=lambda pair: (pair[0] != _CORE, not _is_standard(pair[1]), pair[0], pair[1].name)
        )
        for package, point in found:
            plugin = Plugin(point.name, package, point.dist.version if point.dist else "")
            self.plugins.append(plugin)
            try:
                offered = _collect(point.load())
            except (Exception, SystemExit) as error:
                plugin.errors.append(f"{package} did not load: {type(error).__name__}: {error}")
                continue
            for kind, item in offered:
                self._add(plugin, kind, item)

    def _add(self, plugin: Plugin, kind: str, item: Any) -> None:
        key = _key(kind, item)
        if key in self._items:
            owner = self._items[key][1].package
            plugin.errors.append(
                f"{plugin.package} reuses the name {item.name!r}, which {owner} already has "
                f"among the {kind}; the one from {owner} is used."
            )
        else:
            self._items[key] = (item, plugin)
            plugin.provides.setdefault(kind, []).append(item)

    def register(self, item: Any) -> None:
        """Add something that is in no package. It may replace an earlier such item only."""
        kind = getattr(item, "kind", None)
        if kind not in KINDS or not getattr(item, "name", None):
            raise OptionError(f"Cannot register {item!r}: it is not a named censkit component.")
        key = _key(kind, item)
        if key in self._items:
            owner = self._items[key][1].package
            raise OptionError(f"The name {item.name!r} belongs to {owner}: choose another.")
        self._unpackaged[key] = item

    def unregister(self, item: Any) -> None:
        """Undo `register`."""
        self._unpackaged.pop(_key(item.kind, item), None)

    def all(self, kind: str) -> list[Any]:
        """Everything of a kind, including what is for one model only."""
        packaged = [item for key, (item, _) in self._items.items() if key[0] == kind]
        return packaged + [item for key, item in self._unpackaged.items() if key[0] == kind]

    def named(self, kind: str, for_model: str | None = None) -> dict[str, Any]:
        """By name, the general items of a kind, overlaid with those for the given model."""
        return {
            item.name: item
            for owner in dict.fromkeys([None, for_model])
            for item in self.all(kind)
            if getattr(item, "for_model", None) == owner
        }

    def find(self, kind: str, name: str, for_model: str | None = None) -> Any:
        for key in ((kind, name, for_model), (kind, name, None)):
            if key in self._items:
                return self._items[key][0]
            if key in self._unpackaged:
                return self._unpackaged[key]
        noun = _SINGULAR.get(kind, kind.removesuffix("s"))
        if owners := [item.for_model for item in self.all(kind) if item.name == name]:
            raise OptionError(f"The {noun} {name!r} is only for the model {' or '.join(owners)}.")
        parts = [f"There is no {noun} {name!r}.", nearest(name, self.named(kind, for_model))]
        if all(plugin.package == _CORE for plugin in self.plugins):
            parts.append(_HOW_TO_INSTALL)
        raise OptionError(" ".join(parts + self.errors))

    @property
    def errors(self) -> list[str]:
        return [error for plugin in self.plugins for error in plugin.errors]


def _is_standard(point: EntryPoint) -> bool:
    """Whether it is one of censkit's own plugins, whose names no other may take."""
    return bool(point.dist and "censkit-standard" in point.dist.metadata.get_all("Keywords", []))


def _key(kind: str, item: Any) -> tuple[str, str, str | None]:
    return kind, item.name, getattr(item, "for_model", None)


def _collect(module: object) -> list[tuple[str, Any]]:
    """What one plugin offers. Each has a manager of its own, as pluggy's `register` can
    fail half way."""
    manager = pluggy.PluginManager("censkit")
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    hooks = [f"censkit_{kind}" for kind in KINDS]
    for name in vars(manager.hook).keys() - set(hooks):
        raise ValueError(f"{name!r} is not a hook. {nearest(name, hooks)}")
    for name in hooks:
        if hasattr(module, name) and not getattr(manager.hook, name).get_hookimpls():
            raise ValueError(f"{name} lacks the @censkit_core.hookimpl decorator.")
    offered = [
        (kind, item)
        for kind, name in zip(KINDS, hooks, strict=True)
        for items in getattr(manager.hook, name)()
        for item in items
    ]
    for kind, item in offered:
        right_kind = kind == "commands" or getattr(item, "kind", None) == kind
        if not right_kind or not getattr(item, "name", None):
            raise ValueError(f"censkit_{kind} returned {item!r}, not a named one of the {kind}.")
    return offered


@cache
def installed() -> Registry:
    """The registry that names are looked up in, loaded on first use."""
    return Registry()


def register(*items: Any) -> None:
    """Make a law, scheme, estimator or the like known by name, without packaging it."""
    for item in items:
        installed().register(item)
