# A pilot fit gives the same design as its model typed by hand.

treated <- subset(Puromycin, state == "treated")
concentrations <- list(conc = c(0, 1.1))
beetles <- data.frame(dose = 1:6, dead = c(2, 6, 11, 19, 25, 29), sex = c("f", "m"))

test_that("an nls fit brings its formula and estimates", {
  pilot <- nls(rate ~ top * conc / (half + conc), treated, start = c(top = 200, half = 0.1))
  design <- optimal_design(pilot, concentrations)
  typed <- optimal_design(rate ~ top * conc / (half + conc), concentrations, theta = coef(pilot))
  expect_same_design(design, typed, 1e-10)
  half <- coef(pilot)[["half"]]
  expect_support(design, c(1.1 * half / (1.1 + 2 * half), 1.1), c(0.5, 0.5), near = 1.1 / 400)
})

test_that("each kind of nls fit has the information of its own covariance matrix", {
  power <- 1
  pilots <- list(
    nls(rate ~ SSmicmen(conc, Vm, K), Puromycin),
    nls(rate ~ conc / (half + conc), Puromycin, start = c(half = 0.1), algorithm = "plinear"),
    nls(rate ~ top * conc^power / (half + conc), Puromycin, start = c(top = 200, half = 0.1)),
    nls(rate ~ top[state] * conc / (half + conc), Puromycin, list(top = c(200, 160), half = 0.1))
  )
  runs <- Puromycin[c("conc", "state")]
  for (pilot in pilots) {
    design <- evaluate_design(runs, pilot, unique(runs), "D")
    expected <- solve(summary(pilot)$cov.unscaled)
    expect_equal(information_matrix(design) * nrow(runs), expected, tolerance = 1e-4)
  }
})

test_that("a glm fit brings its family, link and estimates", {
  pilot <- glm(cbind(dead, 30 - dead) ~ dose, binomial("probit"), beetles)
  space <- list(dose = c(0, 8))
  typed <- optimal_design(~dose, space, family = binomial("probit"), theta = coef(pilot))
  expect_same_design(optimal_design(pilot, space), typed, 1e-8)
  by_name <- design_model(~dose, unname(coef(pilot)), "binomial", link = "probit")
  expect_same_design(optimal_design(by_name, space), typed, 1e-8)
})

test_that("each kind of linear fit has the information of its own covariance matrix", {
  close <- glm.control(epsilon = 1e-13, maxit = 100)
  runs <- transform(warpbreaks, load = rep(1:9, 6))
  pilots <- list(
    lm(breaks ~ poly(load, 2) + tension, runs, contrasts = list(tension = "contr.sum")),
    aov(breaks ~ wool * tension, runs),
    glm(breaks ~ wool + offset(log(load)), poisson, runs, control = close),
    glm(breaks ~ load + tension, quasipoisson("sqrt"), runs, control = close),
    glm(breaks ~ splines::ns(load, 2), Gamma, runs, control = close),
    glm(breaks ~ load, gaussian("log"), runs, control = close),
    glm(breaks > 25 ~ load + wool, binomial("cloglog"), runs, control = close),
    MASS::glm.nb(breaks ~ tension + load, runs, control = glm.control(1e-11, 100))
  )
  for (pilot in pilots) {
    design <- evaluate_design(runs[-1L], pilot, unique(runs[-1L]), "D")
    unscaled <- if (inherits(pilot, "glm")) summary(pilot) else summary.lm(pilot)
    expect_equal(
      information_matrix(design) * nrow(runs), solve(unscaled$cov.unscaled),
      tolerance = 1e-5, label = deparse(formula(pilot))
    )
  }
})

test_that("theta replaces a fit's estimates", {
  pilot <- glm(cbind(dead, 30 - dead) ~ dose, binomial, beetles)
  design <- optimal_design(pilot, list(dose = c(-5, 5)), theta = c(0.9, 0.8))
  expect_support(design, c(-3.05426, 0.80426), c(0.5, 0.5), near = 0.025)
})

test_that("a prior on one parameter leaves the others at their estimates", {
  pilot <- nls(rate ~ SSmicmen(conc, Vm, K), treated)
  prior <- design_prior(K = uniform(0.02, 0.2))
  whole <- design_prior(Vm = coef(pilot)[["Vm"]], K = uniform(0.02, 0.2))
  typed <- optimal_design(rate ~ Vm * conc / (K + conc), concentrations, "A", theta = whole)
  expect_same_design(optimal_design(pilot, concentrations, "A", theta = prior), typed)
  expect_same_design(optimal_design(design_model(pilot, prior), concentrations, "A"), typed)
})

test_that("what a fit cannot give is said", {
  pilot <- lm(dead ~ dose + sex, beetles)
  expect_refused(optimal_design(pilot, list(dose = c(0, 8))), "sex")
  expect_refused(optimal_design(pilot, list(dose = c(0, 8), sex = c("f", "x"))), "new level")
  expect_refused(optimal_design(pilot, list(dose = c("a", "b"), sex = c("f", "m"))), "a number")
  expect_refused(optimal_design(loess(dist ~ speed, cars), list(speed = c(4, 25))), "loess")
  aliased <- glm(dead ~ dose + I(2 * dose), poisson, beetles)
  expect_refused(optimal_design(aliased, list(dose = c(0, 8))), "no estimate")
  weighted <- lm(dead ~ dose, beetles, weights = dose)
  expect_warning(optimal_design(weighted, list(dose = 1:6)), "weights", class = "compdoe_warning")
})

test_that("a binomial fit names the trials in a row of its table", {
  trials <- function(fit) fit_arguments(fit)$formula$trials
  pilot <- transform(beetles, total = 30:35)
  size <- 40
  expect_identical(
    trials(glm(cbind(dead, total - dead) ~ dose, binomial, pilot)), "dead + (total - dead)"
  )
  expect_identical(
    trials(glm(cbind(dead, size - dead) ~ dose, binomial, pilot)), "dead + (40 - dead)"
  )
  expect_identical(trials(glm(dead / total ~ dose, binomial, pilot, pilot$total)), "total")
  expect_null(trials(glm(sex == "f" ~ dose, binomial, pilot)))
})
