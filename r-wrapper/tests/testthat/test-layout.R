# Plain I over the whole region, spaces too large for a grid, and steps.

mean_variance <- function(design, gradient, lower, upper) {
  size <- seq_len(ncol(gradient(upper)))
  moment <- Vectorize(function(i, j) {
    product <- function(x) gradient(x)[, i] * gradient(x)[, j]
    stats::integrate(product, lower, upper, rel.tol = 1e-9)$value / (upper - lower)
  })
  rows <- gradient(design[[1L]])
  sum(diag(solve(crossprod(rows * sqrt(design$weight)), outer(size, size, moment))))
}

through_rds <- function(design) {
  path <- tempfile(fileext = ".rds")
  on.exit(unlink(path))
  saveRDS(design, path)
  readRDS(path)
}

test_that("plain I integrates a basis that R computes, also once it is stored", {
  bend <- function(x) log(x)
  design <- optimal_design(~ x + bend(x), list(x = c(0.001, 100)), "I")
  expected <- mean_variance(design, function(x) cbind(1, x, log(x)), 0.001, 100)
  path <- tempfile(fileext = ".json")
  save_design(design, path)
  for (one in list(design, through_rds(design), load_design(path))) {
    expect_equal(efficiencies(one)$value, expected, tolerance = 1e-6)
  }
})

test_that("plain I integrates a function", {
  design <- optimal_design(emax_function, doses, "I", theta = c(e0 = 0, emax = 1, ed50 = 0.5))
  gradient <- function(x) cbind(1, x / (0.5 + x), -x / (0.5 + x)^2)
  expected <- mean_variance(design, gradient, 0, 150)
  expect_equal(efficiencies(through_rds(design))$value, expected, tolerance = 1e-5)
})

test_that("twenty intervals need no grid", {
  twenty <- stats::setNames(rep(list(c(-1, 1)), 20), paste0("x", 1:20))
  design <- through_rds(optimal_design(~., twenty))
  rows <- cbind(1, as.matrix(as.data.frame(design)[names(twenty)]))
  expect_near(c(crossprod(rows * sqrt(design$weight))), c(diag(21)), 1e-3)
  expect_refused(optimal_design(~., twenty, grid = 3), "leave out grid")
})
