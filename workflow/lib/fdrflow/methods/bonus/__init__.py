"""BONuS: joint tests with a statistic that is learned from the markers, hidden among synthetic controls."""

from fdrflow.compute.exports import on_first_use

_HOMES = {"BonusResult": "procedure", "Evidence": "evidence", "bonus": "procedure"}
__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
