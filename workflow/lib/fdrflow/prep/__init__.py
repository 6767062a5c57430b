"""QC, LD, PCs, harmonisation, regression and the null model. Arrays in, arrays out."""
