"""The slots of a spec, in the order in which they act, and what each accepts."""

from dataclasses import dataclass, field

from psodsl.levels import COORD, DIMENSION, PARTICLE, SWARM, Level

LANGUAGE_VERSION = 1
DESCRIPTIVE = ("name", "about", "family", "source", "assumes")


@dataclass(frozen=True)
class Target:
    """Something that a slot's rule may set."""

    level: Level  # the most it may vary
    boolean: bool = False
    draws: Level | None = None  # how often a bare rand() draws, if not at `level`
    only: tuple[str, ...] | None = None  # the variables it may use, if it is needed before the run


@dataclass(frozen=True)
class Slot:
    default: str
    targets: dict[str, Target] = field(default_factory=dict)
    bare: str | None = None  # the target that a plain formula sets
    listed: bool = False  # takes several clauses
    when: bool = False  # a clause may have a condition
    condition: Level | None = None  # the slot's value is a condition at this level


_MOVE = {"x": Target(COORD), "v": Target(COORD)}
_SIZE = Target(SWARM, only=("dim", "max_evals", "restarts"))
_LENGTH = Target(SWARM, only=("dim",))
_SWITCH = Target(SWARM, boolean=True, only=())


def _coefficient(default: str, name: str) -> Slot:
    return Slot(default, {name: Target(COORD, draws=SWARM)}, name)


SLOTS = {
    "budget": Slot("evals(10000*dim)", {"evals": _LENGTH, "iterations": _LENGTH}),
    "swarm": Slot("40", {"start": _SIZE, "most": _SIZE, "size": Target(SWARM), **_MOVE}, "start"),
    "init": Slot("uniform", _MOVE, "x", listed=True),
    "update": Slot("synchronous", {"asynchronous": _SWITCH}),
    "limits": Slot(
        "fraction(0.5)",
        {"vmax": Target(DIMENSION, draws=SWARM), "lo": Target(DIMENSION), "hi": Target(DIMENSION)},
        "vmax",
    ),
    "scatter": Slot("none", _MOVE, "x", listed=True, when=True),
    "axes": Slot("none"),
    "topology": Slot("global"),
    "leader": Slot("best_informant", {"nbest": Target(COORD)}, "nbest"),
    "inertia": _coefficient("0.7298", "w"),
    "cognitive": _coefficient("1.49618", "c1"),
    "social": _coefficient("1.49618", "c2"),
    "velocity": Slot(
        "w*v + c1*rand()*(pbest - x) + c2*rand()*(nbest - x)", {"v": Target(COORD)}, "v"
    ),
    "position": Slot("x + v", {"x": Target(COORD)}, "x"),
    "mutate": Slot("none", _MOVE, "x", listed=True, when=True),
    "bounds": Slot("absorb", {**_MOVE, "skip": _SWITCH}, "x"),
    "refine": Slot("none", listed=True, when=True),
    "replace": Slot("none", {**_MOVE, "memory": _SWITCH}, "x", listed=True, condition=PARTICLE),
    "restart": Slot("none", condition=SWARM),
    "stop": Slot("none", condition=SWARM),
}
# The variable that each of these slots gives its value to.
PRODUCERS = {"nbest": "leader", "w": "inertia", "c1": "cognitive", "c2": "social"}

# A test function is a rule too, in a slot that no spec has.
_FACT = Target(SWARM, only=("dim",))
_POINT = Target(DIMENSION, only=("dim", "j"))
FUNCTION = Slot(
    "",
    {
        "f": Target(PARTICLE),
        **dict.fromkeys(("lo", "hi", "at"), _POINT),
        **dict.fromkeys(("minimum", "min_dim", "max_dim", "outside"), _FACT),
    },
    "f",
)
