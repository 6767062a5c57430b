"""BONuS: joint tests with a statistic that is learned from the markers, hidden among synthetic controls."""

from fdrflow.methods.bonus.evidence import Evidence
from fdrflow.methods.bonus.procedure import BonusResult, bonus

__all__ = ["BonusResult", "Evidence", "bonus"]
