# Times R's glm.fit on a ready design matrix. The arguments and the output are those of peers.py.
args <- commandArgs(trailingOnly = TRUE)
columns <- as.integer(args[3])
table <- matrix(readBin(args[2], "double", file.size(args[2]) / 8), ncol = columns + 1)
x <- table[, 1:columns]
if (args[1] == "categorical") x <- do.call(cbind, lapply(1:columns, function(j) outer(x[, j], 1:3, "==") + 0))
x <- cbind(1, x)
seconds <- system.time(fit <- glm.fit(x, table[, columns + 1], family = binomial()))[["elapsed"]]
cat("R glm", seconds, sprintf("%.17g", fit$coefficients), sep = "\t")
cat("\n")
