"""Simulated data with their truth: the demo cohort, and each method's scenarios with their oracles."""

from importlib import import_module

from fdrflow.simulate.study import Scenario, Study

__all__ = ["Scenario", "Study", "scenarios"]


def scenarios(method: str) -> dict[str, Scenario]:
    """The paper's scenarios and the hard ones, by name. Call one with a numpy Generator to draw a study."""
    return dict(import_module(f"fdrflow.simulate.{method}").SCENARIOS)
