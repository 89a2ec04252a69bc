# Prints the median seconds, from R, of the paper's two DE designs and of D on a large matrix.
library(compdoe)

set.seed(1)
regressors <- matrix(rnorm(1e7), ncol = 10)

calls <- list(
  function() compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE", refine = FALSE),
  function() {
    compound_design(
      y ~ t1 + t2 * (t3 + t4)^(t3 + t4) / (t3^t3 * t4^t4) * (x / t5)^t3 * (1 - x / t5)^t4,
      list(x = c(0, 10)), "DE",
      theta = c(t1 = 0, t2 = 0.4, t3 = 1.39, t4 = 1.39, t5 = 15), refine = FALSE
    )
  },
  function() optimal_design(regressors, NULL)
)

for (call in calls) {
  seconds <- replicate(45, {
    start <- Sys.time()
    call()
    as.numeric(Sys.time() - start, units = "secs")
  })
  cat(median(seconds[-(1:4)]), "")
}
