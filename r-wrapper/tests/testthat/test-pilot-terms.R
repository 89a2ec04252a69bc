# A pilot's terms mean at new points what they meant on its data.

counts <- data.frame(x = 1:6, y = c(3, 9, 20, 22, 10, 4))
wide <- list(x = c(0, 10))
standardise <- function(v) (v - mean(v)) / sd(v)

# The information of one run at each of some points far from the pilot's.
expect_regressors <- function(fit, regressors, points = data.frame(x = c(-3, 0.5, 8, 20))) {
  design <- evaluate_design(points, fit, points, "D")
  expected <- crossprod(regressors(points$x)) / nrow(points)
  testthat::expect_equal(unname(information_matrix(design)), unname(expected), tolerance = 1e-7)
}

test_that("every way to centre a quadratic gives the design of the plain one", {
  plain <- optimal_design(glm(y ~ x + I(x^2), poisson, counts), wide)
  formulas <- list(
    y ~ scale(x) + I(scale(x)^2), y ~ I(x - mean(x)) + I((x - mean(x))^2),
    y ~ standardise(x) + I(standardise(x)^2), y ~ poly(scale(x), 2), y ~ I(x / max(x)) + I(x^2),
    y ~ poly(x, 2)[, 1] + poly(x, 2)[, 2], y ~ base::scale(x, TRUE, FALSE) + I(x^2)
  )
  for (formula in formulas) {
    expect_same_design(optimal_design(glm(formula, poisson, counts), wide), plain)
  }
})

test_that("the centre is that of all the rows that the fit saw, dropped or not", {
  gappy <- rbind(counts, data.frame(x = c(30, 7), y = c(NA, 1)))
  fit <- lm(y ~ x + I(pmax(x - mean(x), 0)), gappy, subset = x != 7)
  expect_regressors(fit, function(x) cbind(1, x, pmax(x - 58 / 8, 0)))
  expect_regressors(update(fit, model = FALSE), function(x) cbind(1, x, pmax(x - 58 / 8, 0)))
  split <- lm(y ~ I(x > mean(x)), rbind(counts, data.frame(x = 6, y = NA)))
  expect_regressors(split, function(x) cbind(1, x > 27 / 7), data.frame(x = c(1, 3.7, 4)))
  x <- gappy$x
  y <- gappy$y
  expect_regressors(lm(y ~ I(x - median(x))), function(x) cbind(1, x - 4.5))
})

test_that("what the fit itself keeps serves when its data are gone", {
  pilot <- rbind(counts, data.frame(x = 14, y = NA))
  scaled <- lm(y ~ scale(x) + I(scale(x)^2), pilot)
  logged <- lm(y ~ log(x + 4), pilot)
  centred <- lm(y ~ I(x - mean(x)), pilot)
  z <- function(x) (x - 5) / sd(c(1:6, 14))
  for (pilot in list(transform(pilot, x = x^2), NULL)) {
    expect_regressors(scaled, function(x) cbind(1, z(x), z(x)^2))
    expect_regressors(logged, function(x) cbind(1, log(x + 4)))
    expect_refused(optimal_design(centred, wide), "I\\(x - mean\\(x\\)\\) at a point depends")
  }
})

test_that("a term that is no function of the point is refused, and the advice works", {
  for (formula in list(y ~ rank(x), y ~ cut(x, 2), y ~ cumsum(x))) {
    expect_refused(optimal_design(lm(formula, counts), wide), "plain numbers")
  }
  expect_optimal(optimal_design(lm(y ~ I((x - 10) / 5), counts), wide))
})

test_that("a factor inside a term keeps the pilot's levels", {
  pilot <- transform(counts, x = factor(c("low", "mid", "high"), c("low", "mid", "high")))
  points <- data.frame(x = c("high", "mid", "high"))
  design <- evaluate_design(points, lm(y ~ as.numeric(x), pilot), unique(points), "D")
  expect_equal(unname(information_matrix(design)), crossprod(cbind(1, c(3, 2, 3))) / 3)
})

test_that("a constant that changed after the fit is pointed out", {
  knot <- 3
  fit <- lm(y ~ x + I(pmax(x - knot, 0)), counts)
  knot <- 4
  expect_warning(optimal_design(fit, wide), "knot.* has changed", class = "compdoe_warning")
  expect_optimal(expect_no_warning(optimal_design(update(fit), wide)))
})

test_that("an nls fit keeps its centre and scale", {
  decay <- data.frame(x = 1:6, y = c(20, 14, 9, 7, 4, 3))
  formulas <- list(
    y ~ a * exp(b * (x - mean(x)) / sd(x)), y ~ a * exp(b * c(scale(x))),
    y ~ a * exp(b * standardise(x))
  )
  for (formula in formulas) {
    fit <- nls(formula, decay, c(a = 8, b = -0.7))
    expect_regressors(fit, function(x) {
      z <- (x - 3.5) / sd(1:6)
      exp(coef(fit)[["b"]] * z) * cbind(1, coef(fit)[["a"]] * z)
    })
  }
  fit <- nls(y ~ a * exp(b * x) / sd(exp(b * x)), decay, c(a = 6, b = -0.4))
  expect_refused(optimal_design(fit, list(x = c(1, 9))), "depends on the other points")
})

test_that("a saved design keeps the pilot's centre", {
  design <- optimal_design(glm(y ~ scale(x) + I(scale(x)^2), poisson, counts), wide)
  runs <- data.frame(x = c(1, 3, 5))
  plain <- optimal_design(glm(y ~ x + I(x^2), poisson, counts), wide)
  again <- unserialize(serialize(design, NULL))
  expect_equal(
    compare_designs(list(a = again, b = runs))$D, compare_designs(list(a = plain, b = runs))$D,
    tolerance = 1e-5
  )
})

test_that("a weighted fit is not told to give the variance that it was given", {
  fit <- lm(y ~ x, counts, weights = 1 / x)
  expect_warning(optimal_design(fit, list(x = c(1, 6))), "design_model\\(variance")
  design <- expect_no_warning(optimal_design(design_model(fit, variance = ~x), list(x = c(1, 6))))
  expect_support(design, c(1, 6), c(0.5, 0.5))
})
