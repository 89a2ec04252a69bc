pilot <- data.frame(dose = c(1, 2, 4, 8, 16, 32), dead = c(1, 4, 9, 13, 18, 19), insects = 20)
doses <- list(dose = c(1, 32))

test_that("a curve that the default grid cannot follow is searched, or else gets a warning", {
  menten <- function(...) {
    optimal_design(y ~ v * x / (k + x), list(x = c(0, 1000)), theta = c(v = 1, k = 0.3), ...)
  }
  expect_equal(expect_silent(menten())$x[[1L]], 300 / 1000.6, tolerance = 0.02)
  expect_warning(menten(refine = FALSE), "too coarse.*at most [34].%", class = "compdoe_warning")
  expect_equal(menten(refine = TRUE)$x, c(300 / 1000.6, 1000), tolerance = 1e-4)
  own <- function(points, theta) theta[["v"]] * points$x / (theta[["k"]] + points$x)
  by_function <- function(...) {
    optimal_design(own, list(x = c(0, 1000)), theta = c(v = 1, k = 0.3), ...)
  }
  expect_equal(expect_silent(by_function())$x[[1L]], 300 / 1000.6, tolerance = 0.02)
  expect_warning(by_function(refine = FALSE), "too coarse")
})

test_that("a grouped pilot is not quietly counted as one trial a row", {
  fit <- glm(cbind(dead, insects - dead) ~ log2(dose), binomial, pilot)
  expect_output(print(optimal_design(fit, doses, existing = pilot, n_new = 60)), "120 existing")
  uncounted <- pilot[c("dose", "dead")]
  expect_warning(optimal_design(fit, doses, existing = uncounted, n_new = 60), "one trial")
  counted <- transform(uncounted, runs = 20)
  expect_output(print(optimal_design(fit, doses, existing = counted, n_new = 60)), "120 existing")
})

test_that("a pilot's coefficients are not quietly put on another basis", {
  fit <- glm(cbind(dead, insects - dead) ~ scale(dose), binomial, pilot)
  expect_warning(
    optimal_design(~ scale(dose), doses, family = binomial, theta = coef(fit)), "pass the fit"
  )
  typed <- design_model(~ scale(dose), coef(fit), binomial)
  expect_warning(optimal_design(typed, doses), "pass the fit")
  expect_silent(optimal_design(fit, doses))
  expect_warning(optimal_design(~dose, doses, theta = c(-2, 0.3)), "theta has no effect")
})

test_that("two levels are not taken for an interval", {
  space <- list(wt = c(2, 5), cyl = c(4, 8))
  expect_error(optimal_design(~ wt + factor(cyl), space), "discrete\\(4, 8\\)")
  expect_error(optimal_design(lm(mpg ~ wt + factor(cyl), mtcars), space), "discrete\\(4, 8\\)")
  decay <- optimal_design(y ~ a * exp(-b * day), list(day = 1:2), theta = c(a = 1, b = 3))
  expect_equal(decay$day, c(1, 2))
})

test_that("natural mistakes lead to the remedy", {
  expect_error(optimal_design(~dose, doses, where = ~ dose < 8), "design_space\\(\\)")
  expect_error(optimal_design(~dose, doses, n = 12), "round_design")
  joined <- c("D", criterion("c", target = "dose"))
  expect_error(compound_design(~dose, doses, joined), "list\\(\\), not c\\(\\)")
  expect_error(optimal_design(lm(pilot$dead ~ pilot$dose), doses), "refit it with data")
})
