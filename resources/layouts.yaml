# The layouts of summary statistics. A file has the first layout whose whole `signature` is in its header.
#
#   columns    each field's column, or several of which the first present is taken; * matches any text.
#              Letter case, spaces, underscores and a leading # do not count. The fields are those of
#              `columns` in workflow/schemas/kinds/sumstats.yaml.
#   own_test   the p-value is from another test than estimate / se, and is believed where the two differ
#   alleles_in_id   IDs such as chr1_13550_G_A_b38 give REF, then ALT, which is the effect allele
#   of_genes   the markers are not variants, so there is nothing to prune
#   ignores    columns that would otherwise be taken for their common names
#   caution    a warning, unless the config names the layout or the effect allele

# Names that mean one thing in any file. They fill the fields that a layout leaves open.
common:
  id: [rsid, snp, snpid, markername, marker, markerid, variant_id, variant, id, rs, rs_number, rsids]
  chrom: [chrom, chr, chromosome, hg18chr, hg19chr]
  pos: [pos, bp, position, base_pair_location, bpos]
  effect_allele: [effect_allele, ea, tested_allele, coded_allele]
  other_allele: [other_allele, non_effect_allele, non-effect_allele, nea, oa, non_coded_allele]
  eaf: [eaf, effect_allele_frequency, effect_allele_freq, freq_effect_allele, effect_af]
  maf: [maf, minor_allele_frequency]
  n: [n, sample_size, n_total, total_n, total_sample_size, n_samples]
  estimate: [beta, estimate, effect, effect_size, b, log_odds, log_or, log(or)]
  odds_ratio: [odds_ratio, or, hazard_ratio, hr]
  se: [se, standard_error, stderr, std.error, std. error, sebeta, beta_se]
  ci_lower: [ci_lower, l95, or_95l, conf.low]
  ci_upper: [ci_upper, u95, or_95u, conf.high]
  z: [z, zscore, z-score, z.score, zstat, zvalue]
  df: [df]
  sign: [sign, direction] # only beside bare p-values
  p: [p, pval, pvalue, p-value, p.value]
  neg_log10_p: [neg_log10_p, neg_log10_p_value, neg_log10_pval, log10p, mlog10p, mlogp, nlog10p, -log10(p)]

# Where one of these is in the header and no effect allele is known, the file is refused:
# METAL counts Allele1, SAIGE Allele2.
unclear_alleles: [allele1, allele2, allele0, a0, a2, allele_a, allele_b, ref, alt, minor_allele, risk_allele,
                  reference_allele, ref_allele, alt_allele]

layouts:
  gwas_vcf:
    title: GWAS-VCF
    signature: [CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT]
    # The statistics are keys of FORMAT.
    columns: {id: ID, chrom: CHROM, pos: POS, effect_allele: ALT, other_allele: REF, filter: FILTER,
              estimate: ES, se: SE, neg_log10_p: LP, eaf: AF, n: SS}

  plink2:
    title: PLINK 2 --glm
    signature: [ID, A1, OBS_CT]
    # A1 is usually the minor allele, so it is REF in some rows and ALT in others.
    columns: {id: ID, effect_allele: A1, other_allele: [OMITTED, AX], ref: REF, alt: [ALT, ALT1],
              eaf: A1_FREQ, n: OBS_CT, test: TEST, se: [SE, LOG(OR)_SE],
              t: [T_STAT, Z_STAT, T_OR_F_STAT, Z_OR_F_STAT]}

  plink1:
    title: PLINK 1.9 --linear or --logistic
    signature: [SNP, A1, TEST, NMISS]
    columns: {id: SNP, effect_allele: A1, other_allele: A2, n: NMISS, test: TEST, t: STAT}

  plink1_assoc:
    title: PLINK 1.9 --assoc, case and control
    signature: [SNP, A1, F_A, F_U, A2]
    columns: {id: SNP, effect_allele: A1, other_allele: A2, eaf: F_U}
    own_test: true

  plink1_qassoc:
    title: PLINK 1.9 --assoc, quantitative
    signature: [SNP, NMISS, BETA, SE, R2, T]
    columns: {id: SNP, n: NMISS}

  regenie:
    title: REGENIE
    signature: [CHROM, GENPOS, ID, ALLELE0, ALLELE1]
    columns: {id: ID, pos: GENPOS, effect_allele: ALLELE1, other_allele: ALLELE0, eaf: A1FREQ, test: TEST}
    own_test: true

  saige:
    title: SAIGE
    signature: [Allele1, Allele2, AF_Allele2]
    # Tstat is a score, no t statistic.
    columns: {id: [MarkerID, rsid, SNPID], backup_id: SNPID, effect_allele: Allele2, other_allele: Allele1,
              eaf: AF_Allele2, cases: [N_case, N.Cases], controls: [N_ctrl, N.Controls]}
    own_test: true

  bolt_lmm:
    title: BOLT-LMM
    signature: [SNP, ALLELE1, ALLELE0, A1FREQ]
    # BETA and SE are those of the infinitesimal model, so P_BOLT_LMM does not belong to them.
    columns: {id: SNP, effect_allele: ALLELE1, other_allele: ALLELE0, eaf: A1FREQ,
              p: [P_BOLT_LMM_INF, P_LINREG]}

  gemma:
    title: GEMMA
    signature: [rs, ps, allele1, allele0]
    columns: {id: rs, pos: ps, effect_allele: allele1, other_allele: allele0, eaf: af,
              p: [p_wald, p_lrt, p_score]}

  fastgwa_glmm:
    title: GCTA fastGWA-GLMM
    signature: [SNP, A1, A2, AF1, SE_T]
    # T is a score, no t statistic.
    columns: &fastgwa {id: SNP, effect_allele: A1, other_allele: A2, eaf: AF1}
    own_test: true

  fastgwa:
    title: GCTA fastGWA
    signature: [CHR, SNP, POS, A1, A2, AF1]
    columns: *fastgwa

  gcta:
    title: GCTA .mlma or .ma
    signature: [SNP, A1, A2, freq, b, se]
    columns: {id: SNP, effect_allele: A1, other_allele: A2, eaf: freq}

  gcta_reference_allele:
    title: GCTA .mlma, with the manual's header
    signature: [SNP, ReferenceAllele, OtherAllele, Freq, b, se]
    columns: {id: SNP, effect_allele: ReferenceAllele, other_allele: OtherAllele, eaf: Freq}

  daner:
    title: PGC daner
    signature: [SNP, A1, A2, [FRQ_U_*, Neff_half]]
    columns: {id: SNP, effect_allele: A1, other_allele: A2, eaf: [FRQ_U_*, HRC_FRQ_A1], cases: Nca,
              controls: Nco}

  giant_hapmap:
    title: GIANT (HapMap releases)
    signature: [MarkerName, Allele1, Allele2, Freq*Allele1*HapMapCEU]
    columns: {id: MarkerName, effect_allele: Allele1, other_allele: Allele2, eaf: Freq*Allele1*HapMapCEU}

  giant_bmi:
    title: GIANT (2015 body mass index)
    signature: [SNP, A1, A2, Freq1.Hapmap]
    columns: {id: SNP, effect_allele: A1, other_allele: A2, eaf: Freq1.Hapmap}

  giant:
    title: GIANT (2018)
    signature: [SNP, Tested_Allele, Other_Allele, Freq_Tested_Allele*]
    columns: {id: SNP, eaf: Freq_Tested_Allele*}

  metal:
    title: METAL, by standard error
    signature: [MarkerName, Allele1, Allele2, Effect, StdErr]
    columns: {id: MarkerName, effect_allele: Allele1, other_allele: Allele2, eaf: Freq1, neg_log10_p: log(P)}

  metal_samplesize:
    title: METAL, by sample size
    signature: [MarkerName, Allele1, Allele2, Weight, Zscore]
    columns: {id: MarkerName, effect_allele: Allele1, other_allele: Allele2, eaf: Freq1, n: [N, Weight],
              neg_log10_p: log(P)}

  ssgac:
    title: SSGAC
    signature: [MarkerName, CHR, POS, A1, A2, EAF, Beta, SE, Pval]
    columns: {effect_allele: A1, other_allele: A2}

  gwas_catalog_harmonised:
    title: GWAS Catalog, harmonised (hm_ columns)
    signature: [hm_effect_allele, hm_other_allele]
    # The authors' own columns may count the other allele, and lie on another build.
    columns: {id: hm_rsid, backup_id: variant_id, chrom: hm_chrom, pos: hm_pos,
              effect_allele: hm_effect_allele, other_allele: hm_other_allele, eaf: hm_effect_allele_frequency,
              estimate: hm_beta, odds_ratio: hm_odds_ratio, ci_lower: hm_ci_lower, ci_upper: hm_ci_upper}
    ignores: [beta, odds_ratio, hazard_ratio, z, effect_allele_frequency]

  gwas_ssf:
    title: GWAS-SSF or GWAS Catalog
    signature: [chromosome, base_pair_location, effect_allele, other_allele]
    columns: {id: [rsid, variant_id], backup_id: variant_id}

  finngen:
    title: FinnGen
    signature: [chrom, pos, ref, alt, sebeta]
    # The early releases' `maf` is the frequency of ALT.
    columns: {id: rsids, effect_allele: alt, other_allele: ref, eaf: [af_alt, maf]}
    own_test: true

  eqtl_catalogue:
    title: eQTL Catalogue
    signature: [molecular_trait_id, chromosome, position, ref, alt]
    columns: {feature: molecular_trait_id, id: variant, effect_allele: alt, other_allele: ref}

  qtl_leads:
    title: tensorQTL, FastQTL or GTEx, each feature's best variant
    signature: [variant_id, slope, slope_se, pval_nominal, pval_beta]
    columns: &qtl {feature: [phenotype_id, gene_id], id: variant_id, eaf: af, estimate: slope, se: slope_se,
                   p: pval_nominal}
    alleles_in_id: true
    caution: >-
      holds only the pairs that were strongest. Their nominal statistics are no fair tests, and the error
      rate will not hold. Give the file of all pairs.

  tensorqtl:
    title: tensorQTL, FastQTL or GTEx, all pairs
    signature: [variant_id, slope, slope_se, pval_nominal]
    columns: *qtl
    alleles_in_id: true

  tensorqtl_trans:
    title: tensorQTL, trans
    signature: [variant_id, phenotype_id, b, b_se]
    columns: {feature: phenotype_id, id: variant_id, eaf: af, estimate: b, se: b_se}
    alleles_in_id: true

  limma:
    title: limma topTable
    signature: [logFC, t, P.Value, adj.P.Val]
    columns: {estimate: logFC, t: t, ci_lower: CI.L, ci_upper: CI.R}
    of_genes: true

  deseq2:
    title: DESeq2
    signature: [baseMean, log2FoldChange, lfcSE, stat]
    # `stat` is a chi-square after a likelihood-ratio test.
    columns: &deseq2 {estimate: log2FoldChange, se: lfcSE}
    of_genes: true
    own_test: true

  deseq2_shrunken:
    title: DESeq2, after lfcShrink
    signature: [baseMean, log2FoldChange, lfcSE]
    columns: *deseq2
    of_genes: true
    own_test: true
    caution: >-
      has no `stat` column, as after lfcShrink. Its fold changes are then shrunken and lfcSE is a posterior
      SD, which HART and mash must not be given. Use the table of results(), or set `layout: deseq2` if this
      is it.

  ldsc:
    title: LDSC .sumstats
    signature: [SNP, A1, A2, Z, N]
    columns: {effect_allele: A1, other_allele: A2, eaf: FRQ}

  named_alleles:
    title: columns that name the effect allele
    signature: [[effect_allele, ea, tested_allele, coded_allele]]
    columns: {}

  a1:
    title: A1 and A2
    signature: [A1]
    columns: {effect_allele: A1, other_allele: [A2, A0], ref: REF, alt: ALT,
              eaf: [A1FREQ, FREQ1, FRQ_A1, FREQ_A1, AF1], test: TEST}
    caution: >-
      A1 is taken to be the effect allele, as in PLINK, GCTA and LDSC. Check this in the file's
      documentation, and confirm or correct it under `columns: {effect_allele: ...}`.

  ref_alt:
    title: REF and ALT
    signature: [REF, ALT]
    columns: {effect_allele: ALT, other_allele: REF, eaf: [AF_ALT, ALT_AF, ALT_FREQ]}
    caution: >-
      ALT is taken to be the effect allele. Check this in the file's documentation, and confirm or correct
      it under `columns: {effect_allele: ...}`.

  plain:
    title: plainly named columns
    signature: []
    columns: {t: [t, tvalue, t.value, t_statistic]}
