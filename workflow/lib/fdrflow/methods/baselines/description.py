"""The baselines, for the rest of the workflow."""

from functools import partial
from typing import TYPE_CHECKING, Any

from fdrflow.methods.description import Method

if TYPE_CHECKING:
    from fdrflow.methods.scores import Scores

_PACKAGE = "fdrflow.methods.baselines"
_WITH_BH = 'with Benjamini–Hochberg correction {{ cite("bh") }}'

# These learn nothing from the z-scores, so correlated markers do not mislead them.
_classical = partial(Method, learns=lambda options: False)


def _one_pvalue(scores: "Scores") -> dict[str, Any]:
    return {"pvalue": scores.pvalue(0)}


def _two_pvalues(scores: "Scores") -> dict[str, Any]:
    return {"p_alpha": scores.pvalue(0), "p_beta": scores.pvalue(1)}


CHI_SQUARE = _classical(
    name="chi_square",
    title="Chi-square",
    test="joint",
    needs={"conditions", "signs"},
    function=f"{_PACKAGE}.joint:chi_square",
    arguments=lambda scores: {"z": scores.z, "null_cov": scores.correlation},
    model=f"{_PACKAGE}.models:ChiSquareModel",
    signals=(),
    sentence=f"a joint chi-square test {_WITH_BH}",
)
BH = _classical(
    name="bh",
    title="BH",
    test="condition",
    function=f"{_PACKAGE}.pvalues:bh",
    arguments=_one_pvalue,
    model=f"{_PACKAGE}.models:ZTestModel",
    signals=(),
    sentence='the Benjamini–Hochberg procedure {{ cite("bh") }}{{ within }}',
    references={
        "bh": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B "
        "57:289–300. doi:10.1111/j.2517-6161.1995.tb02031.x.",
    },
)
STOREY = Method(
    name="storey",
    title="Storey",
    test="condition",
    function=f"{_PACKAGE}.pvalues:storey",
    arguments=_one_pvalue,
    columns=("pvalue",),
    model=BH.model,
    signals=(),
    sentence="Storey's procedure {{ cite('storey') }}{{ within }}",
    references={
        "storey": "Storey JD, Taylor JE, Siegmund D (2004). Strong control, conservative point estimation "
        "and simultaneous conservative consistency of false discovery rates: a unified approach. "
        "Journal of the Royal Statistical Society B 66(1):187–205. "
        "doi:10.1111/j.1467-9868.2004.00439.x.",
    },
)
MAX_P = _classical(
    name="max_p",
    title="Max-p",
    test="mediation",
    function=f"{_PACKAGE}.mediation:max_p",
    arguments=_two_pvalues,
    model=f"{_PACKAGE}.models:MaxPModel",
    sentence="the max-p test {{ cite('max_p') }} " + _WITH_BH,
    references={
        "max_p": "MacKinnon DP, Lockwood CM, Hoffman JM, West SG, Sheets V (2002). A comparison of methods "
        "to test mediation and other intervening variable effects. Psychological Methods 7:83. "
        "doi:10.1037/1082-989X.7.1.83.",
    },
)
SOBEL = _classical(
    name="sobel",
    title="Sobel",
    test="mediation",
    function=f"{_PACKAGE}.mediation:sobel",
    arguments=lambda scores: {"z_alpha": scores.z[:, 0], "z_beta": scores.z[:, 1]},
    sentence="Sobel's test {{ cite('sobel') }} " + _WITH_BH,
    references={
        "sobel": "Sobel ME (1982). Asymptotic confidence intervals for indirect effects in structural "
        "equation models. Sociological Methodology 13:290–312. doi:10.2307/270723.",
    },
)
HDMT = Method(
    name="hdmt",
    title="HDMT",
    test="mediation",
    function=f"{_PACKAGE}.mediation:hdmt",
    arguments=_two_pvalues,
    columns=("pvalue",),
    references={
        "hdmt": "Dai JY, Stanford JL, LeBlanc M (2022). A multiple-testing procedure for high-dimensional "
        "mediation hypotheses. Journal of the American Statistical Association 117:198–213. "
        "doi:10.1080/01621459.2020.1765785.",
    },
)
DACT = Method(
    name="dact",
    title="DACT",
    test="mediation",
    function=f"{_PACKAGE}.mediation:dact",
    arguments=_two_pvalues,
    columns=("pvalue",),
    references={
        "dact": "Liu Z, Shen J, Barfield R, Schwartz J, Baccarelli AA, Lin X (2022). Large-scale "
        "hypothesis testing for causal mediation effects with applications in genome-wide "
        "epigenetic studies. Journal of the American Statistical Association 117:67–81. "
        "doi:10.1080/01621459.2021.1914634.",
    },
)
ALL = (CHI_SQUARE, BH, STOREY, MAX_P, SOBEL, HDMT, DACT)
