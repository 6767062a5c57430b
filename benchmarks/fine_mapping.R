# Rscript fine_mapping.R PACKAGE FOLDER N LD: the credible sets of susieR or mvsusieR, for fine_mapping.py.
# LD is "own" or "panel". FOLDER has correlation.txt, of the traits; for each locus, LOCUS.z (markers x
# traits) and LOCUS.ld (float32); and windows.txt, with a locus, a trait and a first and last marker per fit.
# Prints the versions. Writes fits.txt (CPU seconds, and 1 if it failed) and sets.txt (locus, then members).
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
setwd(arguments[2])
n <- as.integer(arguments[3])
in_sample <- arguments[4] == "own"
suppressMessages(library(package, character.only = TRUE))
set.seed(1)
correlation <- unname(as.matrix(read.table("correlation.txt")))

fit <- function(z, ld, trait) {
  if (package == "susieR") {
    susie_rss(z[, trait], ld, n = n, L = 10, coverage = 0.95, estimate_residual_variance = in_sample)
  } else {
    # The tolerance is that of its vignette.
    mvsusie_rss(z, ld, N = n, L = 10, coverage = 0.95, prior_variance = create_mixture_prior(R = ncol(z)),
                residual_variance = correlation, tol = 0.01, verbosity = 0)
  }
}
cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

# The first fit loads further packages, which is part of R's start.
invisible(suppressMessages(fit(6 * diag(20)[, seq_len(ncol(correlation))], diag(20), 1)))

windows <- read.table("windows.txt", col.names = c("locus", "trait", "first", "last"))
fits <- sets <- character()
for (locus in unique(windows$locus)) {
  all_z <- unname(as.matrix(read.table(paste0(locus, ".z"))))
  all_ld <- matrix(readBin(paste0(locus, ".ld"), "double", nrow(all_z)^2, size = 4), nrow(all_z))
  for (at in which(windows$locus == locus)) {
    rows <- windows$first[at]:windows$last[at]
    z <- all_z[rows, , drop = FALSE]
    ld <- all_ld[rows, rows, drop = FALSE]
    started <- cpu_seconds()
    fitted <- try(suppressMessages(fit(z, ld, windows$trait[at])))
    failed <- inherits(fitted, "try-error")
    fits <- c(fits, paste(cpu_seconds() - started, as.integer(failed)))
    if (!failed) {
      for (members in fitted$sets$cs) sets <- c(sets, paste(c(locus, rows[members]), collapse = " "))
    }
  }
}
writeLines(fits, "fits.txt")
writeLines(sets, "sets.txt")

used <- intersect(c(package, "susieR", "mashr", "Rfast"), loadedNamespaces())
versions <- paste(used, sapply(used, function(name) format(packageVersion(name))), collapse = ", ")
cat(sprintf("%s, R %s, BLAS %s\n", versions, getRversion(), extSoftVersion()[["BLAS"]]))
