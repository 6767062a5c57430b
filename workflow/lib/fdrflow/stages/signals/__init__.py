"""The signals step: `fdrflow.peaks` on an analysis's files.

genome    the effects, with the genotypes or the panel that give their LD
scanning  `signals_scan`: the peaks of some chromosomes, which serve all methods
table     `signals`: one method's signals and credible sets, as files
regions   the markers and genes of its regional plots
summary   their counts and warnings, for summary.json
trials    `signals_trial`: error rate and coverage, with causal variants planted in that LD
"""
