"""Genotypes and sample sheets. Each step is a rule, after `decode` has indexed the genotypes.

quality      `qc`: the analysed samples, and which markers pass. `kinds.pruning` then prunes these
structure    `pca`: close relatives, and principal components
markers      `prepare`: the table of all markers, beside the final cohort
mixed        `mixed_model` and `draw_controls`, with `stored_model` for what they keep
regression   `regress`: each trait on each marker
cautions     the wording of the warnings, and `mixed_cautions` of the mixed model's
"""

from collections.abc import Mapping
from typing import Any

from fdrflow.compute.settings import from_config
from fdrflow.kinds.contract import Overview
from fdrflow.kinds.gwas.markers import prepare
from fdrflow.kinds.gwas.quality import check_markers, open_cohort
from fdrflow.kinds.gwas.regression import control_dependence, estimate
from fdrflow.kinds.gwas.structure import check_pcs
from fdrflow.kinds.settings import GwasSettings, MixedModelSettings, PcaSettings

__all__ = ["check_markers", "control_dependence", "estimate", "inspect", "prepare"]


def inspect(config: Mapping[str, Any]) -> Overview:
    header, cohort = open_cohort(from_config(GwasSettings, config))
    check_pcs(from_config(PcaSettings, config), cohort)
    if config["mixed_model"]:
        from fdrflow.kinds.gwas.mixed import are_logistic

        are_logistic(from_config(MixedModelSettings, config), cohort)
    return cohort.overview(cohort.trait_names, header.markers, counted=header.markers_counted)
