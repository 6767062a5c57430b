"""What the methods paragraph cites. An arXiv entry is the manuscript that the code follows."""

from fdrflow.methods.catalogue import CATALOGUE

REFERENCES = {
    "ld_scores": "Bulik-Sullivan BK, Loh P-R, Finucane HK, et al. (2015). LD Score regression distinguishes "
    "confounding from polygenicity in genome-wide association studies. Nature Genetics 47(3):291–295.",
    "mixed_model": "Kang HM, Sul JH, Service SK, et al. (2010). Variance component model to account for "
    "sample structure in genome-wide association studies. Nature Genetics 42:348–354.",
    "iterative_mixed_model": "Loh P-R, Tucker G, Bulik-Sullivan BK, et al. (2015). Efficient Bayesian "
    "mixed-model analysis increases association power in large cohorts. Nature Genetics 47:284–290.",
    "logistic_mixed_model": "Chen H, Wang C, Conomos MP, et al. (2016). Control for population structure and "
    "relatedness for binary traits in genetic association studies via logistic mixed models. American "
    "Journal of Human Genetics 98:653–666.",
    "saddlepoint": "Zhou W, Nielsen JB, Fritsche LG, et al. (2018). Efficiently controlling for case-control "
    "imbalance and sample relatedness in large-scale genetic association studies. Nature Genetics "
    "50:1335–1341.",
    "moderation": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential "
    "expression in microarray experiments. Statistical Applications in Genetics and Molecular Biology "
    "3(1):3. doi:10.2202/1544-6115.1027.",
    "cell_types": "Houseman EA, Accomando WP, et al. (2012). DNA methylation arrays as surrogate measures "
    "of cell mixture distribution. BMC Bioinformatics 13:86. doi:10.1186/1471-2105-13-86.",
}
REFERENCES |= {key: text for method in CATALOGUE.values() for key, text in method.references.items()}


class Citations:
    """Numbers references in the order in which they are first cited."""

    def __init__(self) -> None:
        self.references: list[str] = []

    def __call__(self, key: str) -> str:
        if REFERENCES[key] not in self.references:
            self.references.append(REFERENCES[key])
        return f"[{self.references.index(REFERENCES[key]) + 1}]"
