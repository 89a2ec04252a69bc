logistic <- y ~ 1 / (1 + exp(-b * (x - a)))

# The root of det M at each midpoint `a`, for the slope `b`.
root_dets <- function(x, weight, a, b) {
  vapply(a, function(middle) {
    rows <- cbind(-b, x - middle) * sqrt(weight) / (2 * cosh(b * (x - middle) / 2))
    sqrt(det(crossprod(rows)))
  }, numeric(1))
}

test_that("a mean over a prior is right to 0.1%, and reopens with its scenarios", {
  prior <- design_prior(a = uniform(10, 90), b = 1)
  design <- optimal_design(logistic, list(x = c(0, 100)), theta = prior, family = "binomial")
  true <- exp(mean(log(root_dets(design$x, design$weight, seq(10.1, 89.9, 0.2), 1))))
  expect_gte(true, 0.999 * 0.021714)
  expect_equal(efficiencies(design)$value / true, 1, tolerance = 1e-3)

  path <- tempfile(fileext = ".rds")
  saveRDS(design, path)
  expect_equal(efficiencies(readRDS(path)), efficiencies(design))
})

test_that("maximin prints the worst case between its nodes", {
  prior <- design_prior(a = uniform(10, 90), b = 0.5)
  model <- design_model(logistic, prior, family = "binomial", over_theta = "maximin")
  design <- optimal_design(model, list(x = c(0, 100)))
  best <- root_dets(c(-1.5434, 1.5434) / 0.5, 0.5, 0, 0.5)
  worst <- min(root_dets(design$x, design$weight, seq(10, 90, 0.05), 0.5)) / best
  expect_gte(worst, 0.999 * 0.17072)
  expect_equal(efficiencies(design)$value / worst, 1, tolerance = 1e-3)

  path <- tempfile(fileext = ".json")
  save_design(design, path)
  expect_equal(efficiencies(load_design(path)), efficiencies(design))
})

test_that("a fit keeps a prior on one of its coefficients", {
  pilot <- data.frame(x = c(-2, -1, -1, 0, 0, 1, 1, 2), y = c(0, 0, 1, 0, 1, 0, 1, 1))
  fit <- glm(y ~ x, binomial, pilot)
  model <- design_model(fit, design_prior(`(Intercept)` = uniform(-12, 12)))
  design <- optimal_design(model, list(x = c(-20, 20)))
  slope <- coef(fit)[["x"]]
  each <- root_dets(design$x, design$weight, seq(-11.97, 11.97, 0.06) / slope, slope) / slope
  expect_equal(efficiencies(design)$value / exp(mean(log(each))), 1, tolerance = 1e-3)
})
