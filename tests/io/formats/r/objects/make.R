# Writes the objects beside this script, from made-up numbers: Rscript make.R
suppressMessages({library(DESeq2); library(edgeR); library(Biobase); library(Matrix)})

# Gene i has 100 i + j in sample j.
counts <- outer(100L * 1:5, 1:8, "+")
dimnames(counts) <- list(paste0("g", 1:5), paste0("lib", letters[1:8]))
samples <- data.frame(
  strain = factor(rep(c("wt", "ko"), each = 4)), hour = rep(c(0, 0, 6, 6), 2),
  donor = rep(c("Zoë", "Ann"), 4), row.names = colnames(counts)
)
genes <- data.frame(symbol = c("A", "B", NA, "D", "E"), row.names = rownames(counts))
write <- function(object, name, ...) saveRDS(object, paste0(name, ".rds"), compress = "xz", ...)

for (packing in c("gzip", "bzip2", "xz")) saveRDS(counts, paste0(packing, ".rds"), compress = packing)
saveRDS(counts, "plain.rds", compress = FALSE, version = 2)
saveRDS(counts, "ascii.rds", ascii = TRUE)
write(Matrix(counts, sparse = TRUE), "sparse")
write(Matrix(counts, sparse = FALSE), "dense")
write(as(Matrix(counts, sparse = TRUE), "TsparseMatrix"), "triplets")
write(as(Matrix(counts, sparse = TRUE), "RsparseMatrix"), "by_rows")
write(DelayedArray::DelayedArray(counts), "delayed")
write(data.frame(gene = factor(rownames(counts)), counts, row.names = NULL), "frame")
write(list(abundance = counts / 2, counts = counts, length = counts * 0 + 9,
           countsFromAbundance = "no"), "tximport")
gaps <- counts
gaps[2, 3] <- NA
write(gaps, "gaps")

write(SummarizedExperiment(list(logs = log2(counts), counts = counts), colData = samples,
                           rowData = genes), "experiment")
typed <- DataFrame(
  strain = Rle(samples$strain), time = as.difftime(samples$hour, units = "hours"),
  donor = samples$donor, date = as.Date("2020-03-01"), row.names = colnames(counts)
)
write(SummarizedExperiment(list(counts = counts), colData = typed), "typed")
write(DGEList(counts, samples = samples, genes = genes), "dgelist")
write(new("EList", list(E = counts + 0, targets = samples, genes = genes)), "elist")
write(ExpressionSet(counts + 0, AnnotatedDataFrame(samples), AnnotatedDataFrame(genes)), "eset")
dds <- DESeqDataSetFromMatrix(counts, samples, ~strain, rowData = genes)
dds <- suppressWarnings(DESeq(dds, fitType = "mean", quiet = TRUE, test = "Wald")) |>
  tryCatch(error = function(e) estimateDispersionsGeneEst(estimateSizeFactors(dds)))
write(dds, "deseq")
write(DESeqResults(DataFrame(baseMean = 1:5, log2FoldChange = -2:2 / 2, padj = 0.5,
                             row.names = rownames(counts))), "results_2h")

staged <- data.frame(
  name = colnames(counts),
  stage = factor(rep(c("bud", "seed", "leaf", "fruit"), 2), c("seed", "leaf", "bud", "fruit"),
                 ordered = TRUE)
)
write(staged, "stages")
greet <- compiler::cmpfun(function() file.create("executed"))
save(counts, samples, greet, file = "workspace.rda")
doubled <- 2L * counts
save(counts, doubled, file = "two.rda", compress = "bzip2")
save(greet, file = "function.rda")

# A list of results, one for each time; a row of times above the genes; data.table's large integers.
result <- function(k) data.frame(log2FoldChange = k * (1:5) / 2, padj = 0.01, row.names = paste0("g", 1:5))
saveRDS(list(`2h` = result(1), `6h` = result(2)[5:1, ]), "results.rds")
saveRDS(rbind(Time = rep(c(0, 6), 4), RIN = 6 + (1:8) / 4, readRDS("plain.rds")), "fact_rows.rds")
bits <- function(low, high) structure(
    readBin(writeBin(as.integer(rbind(low, high)), raw(), endian = "little"), "double", length(low), endian = "little"),
    class = "integer64")
large <- data.frame(protein = c("a", "b"))
large$`0h` <- bits(c(5, 0), c(1, NA))
large$`2h` <- bits(c(7, 9), c(0, 2))
saveRDS(large, "integer64.rds")
