# A linear formula means what it means in lm(), whether the engine or R computes it.

plots <- expand.grid(
  x = c(1, 2, 4, 7), z = 1:3,
  g = factor(c("low", "high", "mid"), c("low", "high", "mid")), h = factor(c("b", "a"))
)

expect_as_lm <- function(formula, candidates = plots) {
  # Unequal weights on every candidate make M depend on each regressor's every value.
  weight <- prop.table(sqrt(seq_len(nrow(candidates))))
  design <- evaluate_design(cbind(candidates, weight), formula, candidates, "D")
  expected <- crossprod(model.matrix(formula, candidates) * sqrt(weight))
  testthat::expect_equal(information_matrix(design), expected, label = deparse(formula))
}

test_that("formulas that the engine computes have the columns and names of model.matrix()", {
  formulas <- c(
    ~ x + z, ~ x * z, ~ z:x + x, ~ (x + z)^2 + I(x^2), ~ x - 1, ~ 0 + x + z, ~ -1 + g, ~ x * z - z,
    ~ I(-x^2) + I(2^-z), ~ I(x / z) + log(x) + sqrt(z), ~ exp(-x / 10) + I((x - 2.5)^2),
    ~ I(x * 1e-04) + I(z^0.5), ~ I(x + 100000), ~g, ~ g * h, ~ g * x, ~ x:g, ~ 0 + g:h,
    ~ h + g:h, ~ 0 + x + g + h, ~ 0 + x:g + h, ~ (x + g + h)^3, ~ g:x + h:x, ~ x + x:z:g, ~ .^2,
    ~ g / x, ~ h / g, ~ z + x %in% g, ~ (h + z) / x, ~ I(x > 2) + z, ~ 0 + I(x > 2) * z,
    ~ log(x, base = 2), ~ I(round(x / 3, 1)), ~ sin(pi * x / 9), ~ I(x %% 3) + I(x %/% 2),
    ~ I(g == "mid") + x, ~ I(g %in% c("low", "mid")):x, ~ ifelse(h == "a", x, 0), ~ pmin(x, 3, z),
    ~ stats::pnorm(x, 3, 2, lower = FALSE), ~ as.numeric(x > 2), ~ I(!x > 2 & z < 3),
    ~ cbind(x, x^2), ~ cbind(x^2, log(x)) * h, ~ cbind(u = x, v = z), ~ cbind(x)
  )
  for (formula in formulas) {
    expect_type(formula_model(formula, list(columns = space_columns(plots))), "character")
    expect_as_lm(formula)
  }
})

test_that("any other formula is computed by model.matrix()", {
  centre <- 3
  bend <- function(x) pmax(x - centre, 0)
  formulas <- c(
    ~ poly(x, 2) + z, ~ poly(x, z, degree = 2), ~ poly(x, centre, raw = TRUE), ~ factor(z) * x,
    ~ splines::ns(x, 2), ~ scale(x), ~ I(x - centre), ~ x + bend(x), ~ relevel(g, "mid"),
    ~ C(g, contr.sum), ~ interaction(g, h), ~ as.numeric(g), ~ I(as.numeric(g)^2) + x, ~ (x > 2),
    ~ I(x + 1L), ~ ifelse(x > 2, TRUE, FALSE), ~ ifelse(x > 2, "big", "small"), ~ I(x %in% 1:2),
    ~ pmin(x, 3, na.rm = TRUE), ~ pmax(x), ~ I(g %in% c("low", "absent")), ~ cbind(g, x),
    ~ pnorm(-10 * x, log.p = TRUE), ~ outer(x, 1:2, "^"), ~ I(cbind(x, z)^2)
  )
  for (formula in formulas) expect_as_lm(formula)
})

test_that("ordered factors, contrasts, strings and logicals are coded as lm() codes them", {
  expect_as_lm(~ g + x, transform(plots, g = as.ordered(g)))
  expect_as_lm(~ g * x, transform(plots, g = as.character(g)))
  expect_as_lm(~ wet * x, transform(plots, wet = z > 1))
  summed <- plots
  contrasts(summed$g) <- contr.sum(3)
  expect_as_lm(~ g + x, summed)
  withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
  expect_as_lm(~ g * h)
  expect_as_lm(~ x + I(x > 2))
})

test_that("a level that no candidate has is dropped, as lm() drops it", {
  two <- plots[plots$g != "low", ]
  expected <- colnames(model.matrix(~g, droplevels(two)))
  expect_identical(colnames(information_matrix(optimal_design(~g, two))), expected)
})

test_that("a function that the user redefines is the user's", {
  sqrt <- function(x) x^3
  expect_as_lm(~ x + sqrt(x))
  `%%` <- function(a, b) a^b
  pi <- 1
  expect_as_lm(~ I(x %% 2))
  expect_as_lm(~ sin(pi * x))
  quad <- function(x) x^4
  expect_as_lm(~ quad(x))
})

test_that("names follow the option scipen, as lm()'s do", {
  withr::local_options(scipen = 10)
  expect_as_lm(~ I(x * 1e-04))
})

test_that("a matrix term whose columns lack names gets the design of its columns", {
  powers <- function(x) cbind(x, x^2, x^3)
  bare <- function(x) outer(x, 1:3, "^")
  for (formula in c(~ cbind(x, x^2, x^3), ~ powers(x), ~ bare(x))) {
    design <- optimal_design(formula, interval)
    expect_support(design, c(-1, -sqrt(0.2), sqrt(0.2), 1), rep(0.25, 4), near = 0.005)
    expect_identical(sub(".*\\)", "", colnames(information_matrix(design))[3:4]), c("2", "3"))
  }
  crossed <- optimal_design(~ powers(x) * h, plots)
  expect_identical(colnames(information_matrix(crossed))[8], "powers(x)3:hb")
})

test_that("AlgDesign's shorthands are written out", {
  cube <- expand.grid(a = -2:2, b = -2:2, g = factor(c("u", "v")))
  centre <- function(x) x - 0.5
  pairs <- list(
    c(~ quad(.), ~ (a + b + g)^2 + I(a^2) + I(b^2)),
    c(~ g + quad(a, b) - a:b, ~ g + a + b + I(a^2) + I(b^2)),
    c(~ quad(centre(a)) * g + b, ~ (centre(a) + I(centre(a)^2)) * g + b),
    c(~ g + cubic(a, b), ~ g + a * b + I(a^2) + I(b^2) + I(a^3) + I(b^3)),
    c(~ 0 + cubicS(a, b) + g, ~ 0 + a * b + I(a * b * (a - b)) + g)
  )
  for (pair in pairs) {
    expect_equal(
      information_matrix(evaluate_design(cube, design_model(pair[[1L]]), cube, "D")),
      crossprod(model.matrix(pair[[2L]], cube)) / nrow(cube)
    )
  }
})

test_that("a square that would be lost gets the term to write", {
  square <- list(a = c(-1, 1), b = c(-1, 1))
  expect_refused(optimal_design(~ .^2 + I(.^2), square), "I\\(a\\^2\\) \\+ I\\(b\\^2\\)")
  expect_refused(optimal_design(~ poly(., 2), square), "poly\\(a, 2\\)")
  expect_refused(optimal_design("~ a + b + {a**2}", square), "I\\(a\\^2\\)")
  expect_refused(optimal_design(~ poly(b, 2) + a + a^2, square), "I\\(a\\^2\\)")
  expect_optimal(optimal_design(~ .^2 + I(a^2) + I(b^2), square))
  # Until theta comes, this could be either kind of formula.
  bump <- function(x) 1 + x
  curve <- design_model(y ~ u * x^2 + v * bump(x))
  expect_optimal(optimal_design(curve, interval, theta = c(u = 1, v = 1)))
})

test_that("a slip of case is named, and not blamed on theta", {
  expect_refused(optimal_design(~x, list(X = c(0, 1))), "^model: 'x' is not in space.*mean 'X'")
  expect_optimal(optimal_design(~X, list(X = c(0, 1))))
  expect_refused(optimal_design(~ Exp(x), interval), "did you mean exp")
  expect_optimal(optimal_design(~ exp(x), interval))
})

test_that("the engine's functions have R's values, with every argument and far out", {
  # A constraint that holds only if the engine's value is R's leaves one candidate, or none.
  expect_as_r <- function(code, x) {
    expect_true(engine_reads(code, globalenv()) || "log.p" %in% names(code), label = deparse(code))
    expected <- eval(code)
    for (i in seq_along(x)) {
      value <- substituted(code, list(x = bquote((.(x[[i]]) + 0 * x))))
      test <- bquote(abs(.(value) / .(expected[[i]]) - 1) * 1e12 <= 1)
      space <- design_space(data.frame(x = i), where = code_text(test))
      expect_identical(nrow(optimal_design(~ 0 + x, space)), 1L)
    }
  }
  for (name in c("pnorm", "plogis")) {
    expect_as_r(call(name, quote(x), 1, 2, FALSE), c(-40, 1.5, 60))
    expect_as_r(call(name, quote(x), log.p = TRUE), c(-30, 20))
    expect_as_r(call(name, quote(x), 1, 2, lower = FALSE, log.p = TRUE), c(-40, 50))
  }
  for (name in c("qnorm", "qlogis")) {
    expect_as_r(call(name, quote(x), 1, 2, FALSE), c(1e-200, 0.9))
    expect_as_r(call(name, quote(x), 1, 2, log.p = TRUE), c(-300, -1e-20))
    expect_as_r(call(name, quote(x), lower.tail = FALSE, log.p = TRUE), c(-3, -1e-5))
  }
  expect_as_r(quote(dnorm(x, sd = 2, 1, log = TRUE)), c(0, 500))
  expect_as_r(quote(beta(b = x, a = 90)), c(1e-200, 90, 300))
  expect_as_r(quote(round(x, 1)), c(0.15, 0.25, 0.35, 0.45, -0.65, 1.05, 2))
  expect_as_r(quote(round(x, digits = -1)), c(15, 25, 1234))
  expect_as_r(quote(log(b = 3, x)), 1e-300)
})

test_that("a beta density with large shapes gets the design that R's own values give", {
  shapes <- c(a = 90, b = 90)
  density <- function(points, theta) stats::dbeta(points$x, theta[["a"]], theta[["b"]])
  space <- data.frame(x = seq(0.3, 0.7, 0.01))
  written <- optimal_design(y ~ x^(a - 1) * (1 - x)^(b - 1) / beta(a, b), space, theta = shapes)
  expect_optimal(written)
  measured <- evaluate_design(written, density, space, "D", theta = shapes)
  expect_gt(glance(measured)$efficiency, 0.9999)
})

test_that("a nonlinear mean goes as text with named arguments, tests and F for FALSE", {
  context <- list(columns = space_columns(plots), parameters = c("m", "s"))
  means <- c(
    y ~ pnorm(x, m, s, FALSE), y ~ pnorm(x, m, sd = s, lower.tail = F), # nolint: T_and_F_symbol.
    y ~ ifelse(g %in% c("low", "mid"), m * x, x^s), y ~ m * x^s * (h == "a")
  )
  for (formula in means) {
    expect_type(formula_model(formula, context), "character")
    theta <- c(m = 3, s = 2)
    in_r <- function(points, theta) eval(formula[[3L]], c(points, theta))
    expect_equal(
      information_matrix(evaluate_design(plots, formula, plots, "D", theta = theta)),
      information_matrix(evaluate_design(plots, in_r, plots, "D", theta = theta)),
      tolerance = 1e-6
    )
  }
  expect_s3_class(formula_model(y ~ m * x^s * as.numeric(g), context), "compdoe_function")
})

test_that("a constraint goes as text where the engine keeps the rows that R would", {
  allowed <- c("low", "mid")
  columns <- space_columns(plots)
  as_text <- c(
    ~ x %in% c(1, 4, 7), ~ z %in% 1:2, ~ g %in% allowed, ~ ifelse(g == "low", x < 3, z > 1),
    ~ round(x / 3, digits = 1) > 0.5, ~ x %% 2 == 1
  )
  in_r <- c(~ g %in% c("low", "absent"), ~ as.numeric(g) < 3, ~ xor(x > 1, z > 1))
  for (rule in as_text) expect_type(point_expression(rule, "where", columns), "character")
  for (rule in in_r) expect_type(point_expression(rule, "where", columns), "list")
  for (rule in c(as_text, in_r)) {
    kept <- plots[eval(rule[[2L]], plots), ]
    design <- optimal_design(~ x + z, design_space(plots, where = rule))
    expect_identical(nrow(sensitivities(design)), nrow(kept), label = deparse(rule))
  }
})

test_that("a basis is fitted once, on the candidates", {
  runs <- data.frame(x = c(-0.93333, 0.12345, 0.7))
  orthogonal <- evaluate_design(runs, ~ poly(x, 2), interval, "D")
  raw <- evaluate_design(runs, quadratic, interval, "D")
  expect_equal(glance(orthogonal)$efficiency, glance(raw)$efficiency, tolerance = 1e-6)
})

test_that("a term that depends on the other points is refused", {
  expect_refused(optimal_design(~ I(x - mean(x)), interval), "depends on the other points")
  expect_refused(optimal_design(~ cut(x, 3), interval), "depends on the other points")
  hinge <- y ~ a * x + b * x * max(x - knot, 0)
  expect_refused(optimal_design(hinge, interval, theta = c(a = 1, b = 1, knot = 0)), "pmax")
  expect_refused(optimal_design(~x, design_space(interval, where = ~ x > mean(x))), "other points")
})

test_that("a random effect is refused", {
  expect_refused(optimal_design(~ x + (1 | z), plots), "random effect")
})

test_that("an offset enters the linear predictor", {
  candidates <- expand.grid(x = 0:2, time = c(1, 5))
  design <- evaluate_design(
    candidates, ~ x + offset(log(time)), candidates, "D",
    family = poisson, theta = c(0.1, -0.5)
  )
  mean <- with(candidates, time * exp(0.1 - 0.5 * x))
  expect_equal(information_matrix(design), information_of(model.matrix(~x, candidates), mean / 6))
})

test_that("a nonlinear formula may call any R function", {
  hyperbola <- function(dose, half) dose / (half + dose)
  expect_same_design(
    optimal_design(y ~ e0 + emax * hyperbola(dose, ed50), doses, theta = emax_theta),
    optimal_design(emax_model, doses, theta = emax_theta)
  )
})

test_that("a forgotten parameter does not take its value from the workspace", {
  ed50 <- a <- b <- 25
  expect_refused(
    optimal_design(y ~ e0 + emax * dose / (ed50 + dose), doses, theta = emax_theta[1:2]), "ed50"
  )
  expect_refused(optimal_design(y ~ a + b * dose, doses), "'a'")
})

test_that("a formula given as text is read, and never run", {
  expect_same_design(optimal_design("~ x + I(x^2)", interval), optimal_design(quadratic, interval))
  path <- withr::local_tempfile()
  expect_refused(optimal_design(sprintf("~ x + file.create('%s')", path), interval), ".")
  expect_false(file.exists(path))
})

test_that("a pilot fit may have a matrix term whose columns lack names", {
  pilot <- lm(y ~ cbind(x, x^2, x^3), data.frame(x = -2:3, y = c(1, 4, 2, 8, 5, 7)))
  design <- optimal_design(pilot, interval)
  expect_support(design, c(-1, -sqrt(0.2), sqrt(0.2), 1), rep(0.25, 4), near = 0.005)
})
