# Simulates counts.tsv, and stores what limma and edgeR make of it. Run it in this folder.
suppressMessages(library(edgeR))
set.seed(1)
time <- rep(c(0, 1, 3, 8), each = 3)
batch <- rep(c(0, 0, 1), 4)
n <- 300
change <- outer(rnorm(n) * (seq_len(n) <= 100), log2(1 + time) / 2) + outer(rnorm(n, 0, 0.3), batch)
means <- 2^(rnorm(n, 6, 2) + change) * rep(exp(rnorm(12, 0, 0.3)), each = n)
counts <- matrix(rnbinom(n * 12, mu = means, size = 1 / (0.05 * exp(rnorm(n, 0, 0.5)))), n)
dimnames(counts) <- list(paste0("g", seq_len(n)), paste0("s", 1:12))
design <- model.matrix(~ factor(time) + batch)

logs <- eBayes(lmFit(log2(counts + 1), design))
fixed <- glmFit(counts, design, dispersion = 0.05, offset = log(colSums(counts)), prior.count = 0)
y <- estimateDisp(calcNormFactors(DGEList(counts), method = "RLE"), design)
quasi <- glmQLFit(y, design)
last <- glmQLFTest(quasi, coef = 4)$table
found <- data.frame(
  limma_p = topTable(logs, coef = 2:4, number = Inf, sort.by = "none")$P.Value,
  limma_change = logs$coefficients[, 4],
  limma_se = sqrt(logs$s2.post) * logs$stdev.unscaled[, 4],
  edger_last_mean = fixed$fitted.values[, 12],
  edger_p = glmQLFTest(quasi, coef = 2:4)$table$PValue,
  edger_change = last$logFC,
  edger_change_p = last$PValue
)
write.table(counts, "counts.tsv", sep = "\t", quote = FALSE, col.names = NA)
write.table(signif(found, 7), "results.tsv", sep = "\t", quote = FALSE, col.names = NA)
