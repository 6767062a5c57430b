"""Independent signals with their credible sets, at an error rate that holds over them. Arrays in and out.

Peaks are found by conditioning on LD. Null genomes with the same LD go through the same search, and their
peaks estimate how many of the real ones are false. A method ranks both by the prior that it learns.

`pipeline` has the steps in their order, and `procedure` is `fdrflow.signals`, whose input `arguments` checks.

What is searched
  inputs        markers, and the genome that they are read from
  ld            correlations between markers
  panel         whether a panel fits the study
  survey        what the whole genome decides first: each `screen`, which chooses the candidates
  null_genomes  z-scores with the study's LD and no signal
The search, which knows no method
  links         which markers a lead bears on
  conditioning  their z-scores given the leads
  search        from candidates to peaks
  scan          one chromosome's peaks, real and null, as `found` holds them
A method's signals
  prior         what it learns from the peaks: effects' sizes, their `shapes`, and `enrichment`
  selection     q-values
  fine_mapping  each signal's span, its set (`credible`) and its effects (`posterior`)
  result        all of that as one table; `truth` judges it in a simulation
"""
