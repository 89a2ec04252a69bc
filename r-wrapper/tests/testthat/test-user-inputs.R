# Inputs of the kinds that break other design software.

sigmoid <- y ~ e0 + emax * dose^h / (ed50^h + dose^h)
sigmoid_theta <- c(e0 = 20, emax = 70, ed50 = 27, h = 1)
two_levels <- discrete(-1, 1)

test_that("a two-level factorial is A-optimal", {
  design <- optimal_design(~ x1 + x2, list(x1 = two_levels, x2 = two_levels), "A")
  expect_near(design$weight, rep(0.25, 4), 1e-5)
  expect_near(efficiencies(design)$value, 3, 1e-5)
})

test_that("a singular model names its cause, and what is estimable still works", {
  candidates <- data.frame(x1 = c(-1, 1), x2 = c(-1, -1))
  expect_refused(optimal_design(~ x1 + x2, candidates), "(?i)x2.*intercept")
  design <- optimal_design(~ x1 + x2, candidates, criterion("c", target = c(0, 1, 0)))
  expect_near(design$weight, c(0.5, 0.5), 1e-5)
})

test_that("too few levels are counted", {
  expect_refused(
    optimal_design(sigmoid, list(dose = c(0, 10, 100)), theta = sigmoid_theta),
    "3 distinct.*4 parameters"
  )
})

test_that("a singular design of one's own has efficiency 0, and names the aliased terms", {
  half <- transform(expand.grid(A = c(-1, 1), B = c(-1, 1), C = c(-1, 1)), D = A * B * C)
  space <- list(A = two_levels, B = two_levels, C = two_levels, D = two_levels)
  expect_warning(
    design <- evaluate_design(half, ~ (A + B + C + D)^2, space, "D"),
    "C:D", class = "compdoe_warning"
  )
  expect_identical(glance(design)$efficiency, 0)
})

test_that("units do not change a D-optimal design", {
  design <- optimal_design(
    ~ a * b + I(a^2) + I(b^2), list(a = c(0, 27.5, 55), b = c(0.006, 0.008, 0.01))
  )
  at_middle <- (design$a == 27.5) + (design$b == 0.008)
  expect_near(design$weight, c(0.1458, 0.0802, 0.0962)[at_middle + 1L], 1e-4)
})

test_that("huge condition numbers give proven designs with the right values", {
  # The coefficients of the Lagrange polynomials give the inverse of a Vandermonde matrix with no
  # cancellation when the points are not negative, so this reference keeps every digit.
  variance_of <- function(x, weight) {
    subsets <- combn(seq_along(x), 4L, simplify = FALSE)
    parts <- lapply(subsets, function(s) {
      lagrange <- vapply(s, function(i) {
        z <- x[setdiff(s, i)]
        c(-prod(z), sum(combn(z, 2L, prod)), -sum(z), 1) / prod(x[i] - z) / sqrt(weight[i])
      }, numeric(4L))
      list(volume = prod(weight[s]) * prod(dist(x[s]))^2, inverse = tcrossprod(lagrange))
    })
    # The Cauchy-Binet formula, for designs with more than four points.
    determinant <- sum(vapply(parts, function(part) part$volume, 0))
    adjugate <- Reduce(`+`, lapply(parts, function(part) part$volume * part$inverse))
    list(determinant = determinant, inverse = adjugate / determinant / (length(x) - 3L))
  }
  for (range in list(c(0, 1000), 1990:2030)) {
    for (criteria in c("D", "A", "E", "DE")) {
      design <- compound_design(~ x + I(x^2) + I(x^3), list(x = range), criteria)
      expect_optimal(design)
      exact <- variance_of(design$x, design$weight)
      values <- c(
        D = exact$determinant^0.25, A = sum(diag(exact$inverse)), E = 1 / norm(exact$inverse, "2")
      )
      table <- efficiencies(design)
      expect_near(table$value / values[table$criterion], rep(1, nrow(table)), 1e-6)
    }
  }
})

test_that("0 log 0 is taken at its limit", {
  design <- optimal_design(sigmoid, list(dose = c(0, 100)), theta = sigmoid_theta)
  expect_optimal(design)
  expect_identical(design$dose[[1L]], 0)
})

test_that("a true singularity gives the first bad point and the count", {
  expect_refused(optimal_design(~ log(dose), list(dose = c(0, 10))), "dose ?= ?0")
  expect_refused(optimal_design(~ poly(x, 2) + log(x), list(x = c(0, 10))), "x ?= ?0")
  misprinted <- y ~ t1 + t2 * (t2 + t3)^(t2 + t3) / (t2^t2 * t3^t3) * (x / t5)^t3 * (1 - x / t5)^t4
  expect_refused(
    optimal_design(
      misprinted, list(x = c(0, 15)),
      theta = c(t1 = 0, t2 = 0.4, t3 = 1.39, t4 = 1.39, t5 = 10)
    ),
    "134.*10\\.0125|10\\.0125.*134"
  )
})

test_that("integer levels mean the same as doubles", {
  whole <- optimal_design(quadratic, list(x = 1:3), "A")
  expect_same_design(whole, optimal_design(quadratic, list(x = c(1, 2, 3)), "A"))
  expect_equal(
    information_matrix(whole), information_of(model.matrix(quadratic, whole), whole$weight)
  )
})

test_that("rounding leaves no stray neighbours", {
  rounded <- round_design(optimal_design(quadratic, list(x = seq(-1, 1, by = 0.1))), 9)
  expect_equal(rounded$x, c(-1, 0, 1))
  expect_identical(rounded$runs, c(3L, 3L, 3L))
})

test_that("too few runs are counted", {
  design <- optimal_design(~g, list(g = sprintf("level %02d", 1:30)))
  expect_refused(round_design(design, 25), "25 runs cannot estimate 30 parameters")
})

test_that("fewer runs than support points keep full rank, and their true efficiency", {
  model <- ~ (a + b + c)^2 + I(a^2) + I(b^2) + I(c^2)
  space <- list(a = -1:1, b = -1:1, c = -1:1)
  rounded <- round_design(optimal_design(model, space, "I"), 10)
  expect_identical(sum(rounded$runs), 10L)
  inverse <- solve(information_of(model.matrix(model, rounded), rounded$runs / 10))
  regressors <- model.matrix(model, expand.grid(space))
  table <- efficiencies(rounded)
  expect_equal(table$efficiency, table$optimum / mean(rowSums(regressors %*% inverse * regressors)))
})

test_that("a cap forbids replicates", {
  space <- design_space(data.frame(x = seq(-1, 1, length.out = 24)), max_weight = 1 / 12)
  expect_identical(round_design(optimal_design(quadratic, space), 12)$runs, rep(1L, 12))
})

test_that("an empty region says so", {
  parts <- list(a = c(0.5, 1), b = c(0.5, 1), c = c(0.5, 1))
  expect_refused(
    optimal_design(~ 0 + a + b + c, design_space(parts, mixture = names(parts))), "empty"
  )
})

test_that("a mixture with an intercept gets the remedy", {
  parts <- list(a = c(0, 1), b = c(0, 1), c = c(0, 1))
  expect_refused(optimal_design(~ a + b + c, design_space(parts, mixture = TRUE)), "~ 0 \\+")
})

test_that("categories keep their labels and order, with uniform margins", {
  space <- list(oven = c("old", "new"), flour = c("wheat", "rye", "oat"), salt = c("yes", "no"))
  design <- optimal_design(~ oven + flour + salt, space)
  for (name in names(space)) {
    expect_identical(levels(design[[name]]), space[[name]])
    margins <- tapply(design$weight, design[[name]], sum)
    expect_near(margins, rep(1 / length(margins), length(margins)), 1e-5)
  }
})

test_that("new runs fill in what the old ones lack", {
  old <- data.frame(x = rep(c(-1, 1), each = 4))
  expect_support(optimal_design(quadratic, interval, existing = old, n_new = 4), 0, 1)
})

test_that("two possible models share one design", {
  goals <- list(
    criterion("D", "line", model = ~x), criterion("D", "quadratic", model = quadratic)
  )
  expect_support(compound_design(NULL, interval, goals), -1:1, c(7, 4, 7) / 18, within = 1e-4)
})

test_that("awkward importance is solved as given", {
  # The optimum is symmetric on -1, 0 and 1, so one number describes it.
  efficiency <- function(end) {
    m <- information_of(outer(-1:1, 0:2, `^`), c(end, 1 - 2 * end, end))
    c((det(m) * 27 / 4)^(1 / 3), 8 / sum(diag(solve(m))), min(eigen(m)$values) / 0.2)
  }
  for (importance in list(c(0.9, 0.8, 0.7), c(0.9999, 0.0001))) {
    used <- seq_along(importance)
    mean <- function(end) prod(efficiency(end)[used]^(importance / sum(importance)))
    best <- optimize(mean, c(0.1, 0.45), maximum = TRUE, tol = 1e-10)$objective
    design <- compound_design(quadratic, interval, c("D", "A", "E")[used], importance = importance)
    expect_near(glance(design)$efficiency, best, 2e-6)
  }
})

test_that("an unlicensed MOSEK says what is missing, and affects nothing else", {
  expect_refused(
    optimal_design(quadratic, interval, method = "sdp", solver = "mosek"), "(?i)MOSEK licen[cs]e"
  )
  expect_optimal(optimal_design(quadratic, interval, method = "sdp"))
})

test_that("nearly equal rates get their digits, and equal ones their limit", {
  times <- list(t = c(0, 24))
  design <- optimal_design(
    y ~ (exp(-ke * t) - exp(-ka * t)) / (ka - ke), times, theta = c(ka = 1.00001, ke = 1)
  )
  expect_optimal(design)
  expect_near(design$t, c(1.38, 3.6), 1e-9)
  absorbed <- y ~ ka * (exp(-ke * t) - exp(-ka * t)) / (ka - ke)
  prior <- design_prior(ka = "uniform(0.5, 1.5)", ke = "uniform(0.8, 1.2)")
  expect_optimal(optimal_design(absorbed, times, theta = prior))
  # The derivatives of the limit span t exp(-t) and t^2 exp(-t).
  design <- optimal_design(absorbed, times, theta = c(ka = 1, ke = 1))
  expect_support(design, (3 + c(-1, 1) * sqrt(3)) / 2, c(0.5, 0.5), near = 0.06)
})

test_that("code of the user's that cancels is not called proven", {
  rates <- function(points, theta) {
    (exp(-theta[[1L]] * points$t) - exp(-theta[[2L]] * points$t)) / (theta[[2L]] - theta[[1L]])
  }
  expect_warning(
    design <- optimal_design(rates, list(t = c(0, 24)), theta = c(1, 1.00001)), "not proven"
  )
  expect_identical(glance(design)$status, "unproven")
  box_cox <- function(x, power) (x^power - 1) / power
  expect_warning(optimal_design(~ x + box_cox(x, 1e-11), list(x = c(1, 10))), "not proven")
  expect_optimal(optimal_design(~ x + I((x^1e-11 - 1) / 1e-11), list(x = c(1, 10))))
  expect_optimal(optimal_design(~ x + box_cox(x, 0.5), list(x = c(1, 10))))
})

test_that("noise is no regressor, whoever computes it", {
  months <- list(x = 1:12)
  wave <- function(x) sin(pi * x)
  for (model in c(~ cospi(x) + sinpi(x), ~ cos(pi * x) + sin(pi * x), ~ poly(x, 2) + wave(x))) {
    expect_refused(optimal_design(model, months), "x\\)' is 0 at every candidate")
  }
  expect_optimal(optimal_design(~ poly(x, 2) + wave(x), list(x = seq(1, 12, 0.5))))
})

test_that("a kink at the guess has one design, however it is spelt", {
  space <- list(x = c(0, 25, 50, 75, 100))
  plateau <- function(points, theta) theta[["a"]] + theta[["b"]] * pmin(points$x, theta[["c"]])
  models <- list(
    y ~ a + b * pmin(x, c), y ~ a + b * pmin(c, x), y ~ a + b * ifelse(x < c, x, c),
    y ~ a + b * (x - (x > c) * (x - c)), y ~ a + b * (x + c - abs(x - c)) / 2, plateau
  )
  for (model in models) {
    expect_warning(
      design <- optimal_design(model, space, theta = c(a = 3, b = 0.1, c = 50)),
      "kink.*design_prior", class = "compdoe_warning"
    )
    expect_near(pmin(design$x, 75), c(0, 25, 75), 0)
  }
  prior <- design_prior(a = 3, b = 0.1, c = "uniform(40, 60)")
  expect_optimal(expect_no_warning(optimal_design(plateau, space, theta = prior)))
})

test_that("typed digits do not hide a mixture", {
  blends <- round(rbind(diag(3), (1 - diag(3)) / 2, 1 / 3, diag(3) / 2 + 1 / 6), 3)
  blends <- stats::setNames(as.data.frame(blends), c("a", "b", "c"))
  same <- function(x) x
  for (model in c(~ a + b + c, ~ a + b + same(c))) {
    expect_refused(optimal_design(model, blends), "aliased.*leave out the intercept, as in")
  }
  expect_near(optimal_design(~ 0 + a + b + c, blends)$weight, rep(1 / 3, 3), 1e-4)
})

test_that("a mixture by category drops the column that lm() drops", {
  blends <- expand.grid(a = 0:2 / 2, b = 0:2 / 2, g = c("u", "v"), stringsAsFactors = FALSE)
  blends <- transform(blends[blends$a + blends$b <= 1, ], c = 1 - a - b)
  model <- ~ 0 + a + b + c + (a + b + c):g
  fit <- lm(update(model, y ~ .), transform(blends, y = seq_along(a)))
  dropped <- names(which(is.na(coef(fit))))
  for (space in list(blends, transform(blends, g = factor(g)))) {
    expect_warning(design <- optimal_design(model, space), paste0("leaves out '", dropped))
    expect_near(design$weight, rep(1 / 6, 6), 1e-4)
  }
})
