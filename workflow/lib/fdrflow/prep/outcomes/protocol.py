"""What a GWAS, an EWAS and a mediation ask of a trait's model."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Literal, Protocol

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.markers.calls import GenotypeBlock
from fdrflow.messages.notices import Notice
from fdrflow.prep.design import Design
from fdrflow.prep.features.least_squares import Fits


class Outcome(Protocol):
    """The class is a model, and an instance is one trait's null fit: that on the covariates alone.

    The `trait` has a value for each sample, and NaN where it is missing. Where only `with_terms` is called,
    it may have a row for each model. Threads share an instance.
    """

    name: ClassVar[str]  # as in "linear regression"
    sentence: ClassVar[str] = ""  # on its test in a GWAS, for the methods paragraph
    least_squares: ClassVar[bool] = False  # the trait may then be centred and scaled
    as_predictor: ClassVar[bool] = False  # an EWAS regresses features on such a trait, and not the reverse
    mixed_model: ClassVar[Literal["linear", "logistic"] | None] = None  # which one suits it

    trait: Vector
    design: Design
    seen: Mask

    def __init__(self, trait: Vector, design: Design) -> None:
        self.trait, self.design, self.seen = trait, design, ~np.isnan(trait)

    @cached_property
    @abstractmethod
    def fitted(self) -> Vector:
        """Each sample's expected value, also where the trait is missing."""

    @cached_property
    @abstractmethod
    def weights(self) -> Vector:
        """Each sample's share in a score's variance; 0 where the trait is missing."""

    @cached_property
    def residuals(self) -> Vector:
        """Their product with a marker is its score."""
        return np.where(self.seen, self.trait - self.fitted, 0)

    @abstractmethod
    def with_terms(self, terms: Sequence[Matrix], linear: Fits) -> Fits:
        """Fits that each add their own row of every term. NaN drops a sample from that fit.

        `linear` are the same fits by least squares.
        """

    def fitted_with(self, terms: Sequence[Matrix], linear: Fits) -> Fits:
        """`with_terms`, and NaN where least squares shows too few samples or an aliased term."""
        fits = self.with_terms(terms, linear)
        fits.estimate[np.isnan(linear.estimate[:, 0])] = np.nan
        return fits

    @abstractmethod
    def draw_control(self, rng: np.random.Generator, order: Indices) -> Vector:
        """A trait that depends on the covariates alone: each sample takes the residual of that in `order`."""

    def test(
        self, score: Vector, information: Vector, df: int, block: GenotypeBlock, mean: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """The estimate, se and z of each marker of `block`, given their means. By default a score test."""
        estimate, se = score / information, information**-0.5
        return estimate, se, estimate / se

    def warnings(self, trait_name: str, lowest_maf: float) -> list[Notice]:
        """Why that test may not hold its level at rare markers."""
        return []

    @staticmethod
    def most_factors(trait: Vector) -> float:
        """How many further covariates the model can bear."""
        return np.inf
