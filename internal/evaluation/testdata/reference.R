# Prints the figures that reference_test.go expects. It needs pROC and sandwich.
# The loans come from a formula, which the test repeats, so that no file is needed.
suppressMessages(library(pROC))
options(digits = 12)
i <- 1:400
u <- function(step) (i * step) %% 1009 / 1009
a <- round(530 + 90 * (u(37) - 0.5))
b <- round(530 + 60 * (u(37) - 0.5) + 70 * (u(211) - 0.5))
p_bad <- function(score) 1 / (1 + 50 * 2^((score - 600) / 20))
bad <- as.numeric((i * i * 31 + i * 7) %% 1009 / 1009 < p_bad(530 + 1.6 * (a - 530)))
w <- 1 + i %% 4

ra <- roc(bad, a, direction = ">", quiet = TRUE)
rb <- roc(bad, b, direction = ">", quiet = TRUE)
area <- as.numeric(auc(ra))
cat("bads", sum(bad), "gini", 2 * area - 1, "variance", var(ra), "\n")
cat("interval", 2 * plogis(qlogis(area) + c(-1, 1) * qnorm(0.975) * sqrt(var(ra)) / (area * (1 - area))) - 1, "\n")
cat("gini difference", 2 * roc.test(rb, ra, method = "delong")$conf.int, "\n")
paired <- function(x) mean(x) + c(-1, 1) * qnorm(0.975) * sd(x) / sqrt(length(x))
loss <- function(score) -dbinom(bad, 1, p_bad(score), log = TRUE)
profit <- function(score) ifelse(p_bad(score) < 1 / 6, 1 - 6 * bad, 0)
cat("brier difference", paired((bad - p_bad(b))^2 - (bad - p_bad(a))^2), "\n")
cat("log score difference", paired(loss(b) - loss(a)), "\n")
cat("profit", mean(profit(a)), "difference", paired(profit(b) - profit(a)), "\n")
cat("bad rate", qbeta(c(0.025, 0.975), sum(bad) + 0.5, sum(1 - bad) + 0.5), "\n")

index <- -qlogis(p_bad(a))
line <- glm(1 - bad ~ index, family = binomial, weights = w, control = list(epsilon = 1e-14))
cat("line", coef(line), "errors", sqrt(diag(sandwich::sandwich(line))), "\n")
