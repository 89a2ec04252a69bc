# Families, spaces, criteria and priors, against published answers.

sigmoid <- y ~ e0 + emax * dose^h / (ed50^h + dose^h)
compartments <- y ~ s * (exp(-ke * t) - exp(-ka * t))
absorption <- c(ka = 4.298, ke = 0.05884, s = 21.8)

test_that("families give the designs of the package LDOD", {
  wide <- list(x = c(-5, 5))
  for (family in list("binomial", binomial, binomial(), quasibinomial())) {
    design <- optimal_design(~x, wide, family = family, theta = c("(Intercept)" = 0.9, x = 0.8))
    expect_support(design, c(-3.05426, 0.80426), c(0.5, 0.5), near = 0.025)
  }
  counts <- optimal_design(~x, wide, family = poisson, theta = c(0.9, 0.8))
  expect_support(counts, c(2.5, 5), c(0.5, 0.5))
  decay <- function(...) design_model(y ~ a * exp(-b * x), c(a = 2, b = 3), ...)
  models <- list(decay(variance = ~ mu * (1 + mu / 10)), decay(MASS::negative.binomial(10)))
  for (model in models) {
    design <- optimal_design(model, list(x = c(-3, 3)))
    expect_support(design, c(-3, -0.81159), c(0.5, 0.5), near = 0.015)
  }
})

test_that("known constants are not estimated", {
  model <- design_model(sigmoid, emax_theta, fixed = c(h = 1))
  expect_support(optimal_design(model, doses), c(0, 18.75, 150), rep(1 / 3, 3))
  centred <- design_model(~ poly(x - centre, 2, raw = TRUE), fixed = c(centre = 5))
  expect_support(optimal_design(centred, list(x = c(4, 6)), "A"), 4:6, c(0.25, 0.5, 0.25))
})

test_that("contrasts are those of lm()", {
  space <- list(g = c("a", "b", "c"))
  for (contrast in list("contr.sum", "sum", contr.sum(3))) {
    design <- optimal_design(design_model(~g, contrasts = list(g = contrast)), space)
    expected <- information_of(model.matrix(~g, design, list(g = "contr.sum")), design$weight)
    expect_equal(information_matrix(design), expected)
  }
})

test_that("several responses are a list of formulas, or an array", {
  both <- design_model(list(u ~ a * x, v ~ b * (1 - x)), c(a = 1, b = 1))
  expect_support(optimal_design(both, list(x = c(0, 1))), 0:1, c(0.5, 0.5))
  regressors <- array(sin(seq_len(8 * 2 * 3)^2), c(8, 2, 3))
  design <- optimal_design(regressors)
  parts <- Map(function(i, w) w * crossprod(regressors[i, , ]), design$candidate, design$weight)
  expect_equal(unname(information_matrix(design)), Reduce(`+`, parts))
  named <- optimal_design(model.matrix(quadratic, data.frame(x = -2:2)))
  expect_identical(colnames(information_matrix(named)), c("(Intercept)", "x", "I(x^2)"))
})

test_that("a constraint is a formula, text or a function, and may use the user's variables", {
  limit <- 1
  inside <- function(a, b) a + b <= limit + 1e-12
  rules <- list(
    ~ a + b <= limit, "a + b <= 1", ~ inside(a, b), function(points) inside(points$a, points$b),
    list(~ a + b <= 1, ~ a >= 0)
  )
  for (where in rules) {
    space <- design_space(list(a = c(0, 1), b = c(0, 1)), grid = 11, where = where)
    design <- optimal_design(~ a + b, space)
    expect_equal(tidy(design), data.frame(a = c(0, 0, 1), b = c(0, 1, 0), weight = 1 / 3))
    expect_identical(glance(design)$n_candidates, 66L)
  }
  allowed <- c("a", "c")
  space <- design_space(list(g = c("a", "b", "c"), x = c(0, 1)), where = ~ g %in% allowed)
  expect_setequal(as.character(optimal_design(~ g + x, space)$g), allowed)
})

test_that("a Scheffe quadratic has the lattice as its D-optimal design", {
  design <- optimal_design(~ 0 + (a + b + c)^2, design_space(mixture = c("a", "b", "c"), grid = 13))
  expect_near(design$weight, rep(1 / 6, 6), 1e-5)
  expect_setequal(design$a, c(0, 0.5, 1))
  expect_equal(design$a + design$b + design$c, rep(1, 6))
})

test_that("costs give the budget shares of Yeh, Wong & Zhou (2025)", {
  pooled <- design_model(
    y ~ p1 - (p1 + p2 - 1) * (1 - p0)^x, c(p0 = 0.07, p1 = 0.93, p2 = 0.96), binomial
  )
  for (cost in list(~ 0.2 + 0.8 * x, function(points) 0.2 + 0.8 * points$x)) {
    design <- optimal_design(pooled, design_space(list(x = 1:61), cost = cost), "A")
    expect_equal(design$x, c(1, 8, 61))
    expect_near(design$budget, c(0.125, 0.183, 0.692), 1e-3)
    expect_equal(design$weight, prop.table(design$budget / (0.2 + 0.8 * design$x)))
  }
})

test_that("a candidate table's other columns come through", {
  stock <- data.frame(id = sprintf("%03d", 1:5), x = c(-1, -0.5, 0, 0.5, 1))
  for (model in c(quadratic, ~ poly(x, 2))) {
    expect_identical(optimal_design(model, stock)$id, c("001", "003", "005"))
  }
})

test_that("c gives the singular design of Atkinson et al. (1993) for the area under the curve", {
  area <- criterion("c", "AUC", target = ~ s * (1 / ke - 1 / ka))
  times <- list(t = c(0, 48))
  design <- optimal_design(compartments, times, area, theta = absorption, refine = TRUE)
  expect_near(efficiencies(design)$value, 2194, 1)
  expect_support(design, c(0.2327, 17.633), c(0.0135, 0.9865), near = 0.02)
})

test_that("Ds, L, I, G and Phi agree with their definitions", {
  grid <- model.matrix(quadratic, data.frame(x = seq(-1, 1, length.out = 401)))
  far <- model.matrix(quadratic, data.frame(x = 2))
  goals <- list(
    criterion("Ds", parameters = "I(x^2)"), criterion("L", matrix = diag(3:1)), "I", "G",
    criterion("I", "far", region = data.frame(x = 2)), criterion("Phi", power = -2)
  )
  design <- compound_design(quadratic, interval, goals, grid = 401)
  expect_optimal(design)
  inverse <- solve(information_matrix(design))
  variances <- rowSums(grid %*% inverse * grid)
  expected <- c(
    1 / inverse[3, 3], sum(3:1 * diag(inverse)), mean(variances), max(variances),
    far %*% inverse %*% t(far), mean(eigen(inverse)$values^2)^-0.5
  )
  expect_equal(efficiencies(design)$value, expected)
})

test_that("floors give the constrained design of Cheng & Yang (2019)", {
  goals <- list(
    criterion("A", scale = "relative"), "D", criterion("I", region = list(x = c(2, 10)))
  )
  design <- compound_design(
    y ~ b1 * exp(-g1 * x) + b2 * exp(-g2 * x), list(x = c(0, 15)), goals,
    importance = c(1, 0, 0), at_least = c(D = 0.9, I = 0.8), grid = 501,
    theta = c(b1 = 5.25, b2 = 1.75, g1 = 1.34, g2 = 0.13)
  )
  expect_near(glance(design)$efficiency, 0.8694, 5e-4)
  expect_refused(
    compound_design(quadratic, interval, "DE", at_least = c(D = 0.99, E = 0.99)), "at_least|floor"
  )
})

test_that("refining moves the points to the continuous optimum", {
  for (model in c(emax_model, emax_function)) {
    design <- optimal_design(model, doses, theta = emax_theta, grid = 30, refine = TRUE)
    expect_support(design, c(0, 18.75, 150), rep(1 / 3, 3), near = 1e-3)
  }
})

test_that("a prior gives the Bayesian design of Atkinson et al. (1993)", {
  width <- 1
  prior <- design_prior(
    ka = uniform(4.298 - width, 4.298 + width), ke = "uniform(0.04884, 0.06884)", s = 21.8
  )
  design <- optimal_design(compartments, list(t = c(0, 24)), theta = prior, grid = 2401)
  expect_support(design, c(0.2288, 1.4170, 18.4513), rep(1 / 3, 3), near = 0.03)
})

test_that("scenarios are a data frame, and one scenario is the local design", {
  scenarios <- data.frame(e0 = 1, emax = 2, ed50 = 0.4, h = 1:4, probability = c(1, 3, 4, 2) / 10)
  design <- optimal_design(sigmoid, list(dose = c(0, 1)), theta = scenarios)
  # From Kirstine.jl.
  expect_support(
    design, c(0, 0.045, 0.256, 0.496, 1), c(0.180, 0.093, 0.239, 0.238, 0.249),
    near = 0.01, within = 5e-3
  )
  expect_same_design(
    optimal_design(emax_model, doses, theta = do.call(design_prior, as.list(emax_theta))),
    optimal_design(emax_model, doses, theta = emax_theta)
  )
})

test_that("a maximin design's efficiency is the least in its robustness table", {
  scenarios <- data.frame(e0 = 0, emax = 1, ed50 = c(5, 25, 100))
  model <- design_model(emax_model, scenarios, over_theta = "maximin")
  design <- optimal_design(model, doses, refine = TRUE)
  table <- robustness(design, scenarios)
  expect_named(table, c("e0", "emax", "ed50", "criterion", "efficiency"))
  expect_near(table$efficiency[[1L]], table$efficiency[[3L]], 1e-4)
  expect_near(min(table$efficiency), efficiencies(design)$value, 1e-5)
})

test_that("T gives the design of Atkinson & Fedorov (1975), and takes a nonlinear rival", {
  truth <- design_model(y ~ a + b * exp(x) + c * exp(-x), c(a = 4.5, b = -1.5, c = -2))
  for (rival in c(quadratic, ~ poly(x, 2))) {
    design <- optimal_design(truth, interval, criterion("T", rival = rival))
    expect_near(efficiencies(design)$value, 0.001087, 1e-6)
    expect_support(design, c(-1, -0.6693, 0.1438, 0.957), c(0.2527, 0.4277, 0.2473, 0.0723), 0.01)
  }
  bent <- criterion("T", rival = y ~ u - exp(v * x), bounds = list(u = c(-9, 9), v = c(-3, 3)))
  design <- compound_design(truth, interval, list("D", bent))
  expect_optimal(design)
  mean <- with(design, 4.5 - 1.5 * exp(x) - 2 * exp(-x))
  misfit <- function(v) cov.wt(cbind(mean + exp(v * design$x)), design$weight, method = "ML")$cov
  expect_near(efficiencies(design)$value[[2L]], min(vapply(-3000:3000 / 1000, misfit, 0)), 1e-6)
})

test_that("the names of a list of criteria are their labels", {
  for (goals in list(c(all = "D", sum = "A"), list(all = "D", sum = criterion("A")))) {
    table <- efficiencies(compound_design(quadratic, interval, goals, importance = c(3, 1)))
    expect_identical(table$criterion, c("all", "sum"))
  }
})

test_that("a spec is checked where it is made, and prints as its call", {
  expect_refused(criterion("Ds"), "parameters")
  expect_refused(criterion(), "name")
  expect_refused(design_model(~x, family = "binomal"), "binomial")
  expect_refused(design_space(interval, where = y ~ x), "left of the ~")
  expect_refused(design_prior(a = uniform(2, 1)), "smaller number first")
  expect_refused(discrete(1, NA), "missing")
  expect_output(print(criterion("c", target = ~ 9 * b)), 'criterion(name = "c", target = ~9 * b)',
    fixed = TRUE
  )
})
