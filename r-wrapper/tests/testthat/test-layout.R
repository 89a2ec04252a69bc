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

test_that("a step leaves only its multiples", {
  space <- design_space(list(dose = c(0, 103)), step = 10)
  design <- optimal_design(emax_model, space, theta = c(e0 = 0, emax = 1, ed50 = 3))
  expect_identical(through_rds(design)$dose, c(0, 10, 100))

  square <- list(a = c(-1, 1), b = c(-1, 1))
  for (step in list(c(a = 0.25), list(a = 0.25))) {
    design <- optimal_design(~ poly(a, 3) + b, design_space(square, step = step))
    expect_true(all(design$a %in% seq(-1, 1, 0.25)))
  }
  expect_refused(design_space(mixture = c("a", "b"), step = 0.3), "multiple of the step")
  blends <- design_space(mixture = c("a", "b"), step = 0.25)
  expect_setequal(optimal_design(~ 0 + a * b, blends)$a, c(0, 0.5, 1))
})
