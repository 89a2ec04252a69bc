# A family object is what it computes.

# The information in three runs, from the object's own functions.
expect_own_information <- function(family, x) {
  runs <- data.frame(x = x)
  design <- evaluate_design(runs, ~x, runs, "D", theta = c(0, 1), family = family)
  weights <- family$mu.eta(x)^2 / family$variance(family$linkinv(x)) / length(x)
  expected <- crossprod(cbind(1, x) * sqrt(weights))
  testthat::expect_equal(unname(information_matrix(design)), unname(expected))
}

guessing <- function(chance) {
  structure(class = "link-glm", list(
    linkfun = function(mu) qlogis((mu - chance) / (1 - chance)),
    linkinv = function(eta) chance + (1 - chance) * plogis(eta),
    mu.eta = function(eta) (1 - chance) * dlogis(eta), valideta = function(eta) TRUE, name = "logit"
  ))
}

with_variance <- function(family, variance) `[[<-`(family, "variance", variance)

test_that("standard families have their own link and variance, and are stored as text", {
  families <- list(
    "poisson" = quasi("log", "mu"), "poisson(sqrt)" = poisson(power(0.5)),
    "negative_binomial(2.0)" = mgcv::nb(2), "negative_binomial(3.0)" = mgcv::negbin(3),
    "negative_binomial(0.7)" = MASS::negative.binomial(0.7),
    "tweedie(1.5)" = mgcv::Tweedie(1.5, "log"),
    "gamma(power(0.25))" = quasi(power(0.25), "mu^2"), "inverse_gaussian" = inverse.gaussian(),
    "binomial(probit)" = quasi("probit", "mu(1-mu)"),
    "binomial(cloglog)" = quasi("cloglog", "mu(1-mu)"),
    "binomial" = quasi("logit", "mu(1-mu)"), "gaussian(inverse)" = quasi("inverse")
  )
  for (text in names(families)) {
    expect_own_information(families[[text]], c(0.5, 1, 2.5))
    path <- withr::local_tempfile(fileext = ".json")
    save_design(optimal_design(~x, list(x = 1:3), theta = c(0, 1), family = families[[text]]), path)
    expect_identical(jsonlite::read_json(path)$request$family, text)
  }
})

test_that("a link that is called logit and computes the cauchit is the cauchit", {
  link <- make.link("cauchit")
  link$name <- "logit"
  design <- function(family) optimal_design(design_model(~x, c(0, 1), family), list(x = c(-5, 5)))
  expect_same_design(design(binomial(link)), design("binomial(cauchit)"), 1e-10)
  expect_support(design(binomial(link)), c(-0.678, 0.678), c(0.5, 0.5), near = 0.025)
})

test_that("any other link or variance is computed by the object", {
  expect_own_information(binomial(guessing(0.25)), c(-2, 0, 3))
  expect_own_information(with_variance(poisson(), function(mu) mu^2), c(0, 1, 3))
  expect_own_information(with_variance(poisson(), function(mu) mu + mu^3), c(0, 1, 3))
  expect_own_information(with_variance(binomial(guessing(0.5)), function(mu) 1 - mu^2), c(0, 1, 3))
  capped <- poisson()
  capped$linkinv <- function(eta) exp(pmin(eta, 8))
  capped$mu.eta <- function(eta) exp(pmin(eta, 8)) * (eta < 8)
  expect_own_information(capped, c(0, 1, 9))
})

test_that("an own link gives the design of the same mean as a formula, and is kept", {
  space <- list(x = c(-6, 6))
  chance <- 0.25
  link <- guessing(0.25)
  link$linkinv <- function(eta) chance + (1 - chance) * plogis(eta)
  design <- optimal_design(design_model(~x, c(0, 1), "binomial", link = link), space)
  chance <- 0.9
  typed <- optimal_design(
    y ~ 0.25 + 0.75 * plogis(a + b * x), space,
    theta = c(a = 0, b = 1), family = "binomial"
  )
  expect_same_design(design, typed)
  path <- withr::local_tempfile(fileext = ".json")
  save_design(design, path)
  for (kept in list(unserialize(serialize(design, NULL)), load_design(path))) {
    expect_optimal(kept)
    expect_near(information_matrix(kept), information_matrix(typed), 1e-5)
    expect_identical(sum(round_design(kept, 6)$runs), 6L)
  }
  expect_equal(
    robustness(design, list(x = c(0.5, 2)))$D, robustness(typed, list(b = c(0.5, 2)))$D,
    tolerance = 1e-3
  )
})

test_that("a fit brings its own link", {
  pilot <- data.frame(x = -2:3, right = c(14, 19, 24, 31, 36, 39))
  family <- binomial(guessing(0.25))
  fit <- glm(cbind(right, 40 - right) ~ x, family, pilot, start = c(0, 1), epsilon = 1e-13)
  runs <- data.frame(x = pilot$x, runs = 40)
  design <- evaluate_design(runs, fit, pilot["x"], "D", family = family)
  expect_equal(information_matrix(design) * 240, solve(vcov(fit)), tolerance = 1e-5)
})

test_that("a family that cannot be read says why, and the advice works", {
  design <- function(family) optimal_design(~x, list(x = c(0, 2)), theta = c(0, 1), family = family)
  half <- binomial()
  half$linkinv <- pcauchy
  expect_refused(design(half), "replace all of a link's functions")
  half$mu.eta <- dcauchy
  expect_optimal(design(half))
  expect_refused(design(mgcv::nb()), "as in nb\\(2\\)")
  expect_optimal(design(mgcv::nb(2)))
  expect_refused(design(mgcv::betar(3)), "does not follow from its variance")
  expect_refused(design(mgcv::gaulss()), "lacks")
  stated <- design_model(~x, c(0, 1), "binomial", variance = ~ mu * (1 - mu) / 4)
  expect_optimal(optimal_design(stated, list(x = c(0, 2))))
})

test_that("a report asks for an own link and variance, and its code runs", {
  family <- with_variance(binomial(guessing(0.25)), function(mu) 1 - mu^2)
  original <- optimal_design(~x, list(x = c(-6, 6)), theta = c(0, 1), family = family)
  path <- withr::local_tempfile(fileext = ".html")
  write_report(original, path)
  page <- paste(readLines(path, warn = FALSE, encoding = "UTF-8"), collapse = "\n")
  code <- gsub("<[^>]*>", "", sub("(?s).*(<pre.*</pre>).*", "\\1", page, perl = TRUE))
  code <- gsub("&(quot|#34);", "\"", gsub("&lt;", "<", code))
  supplied <- list2env(list(my_link = guessing(0.25), my_variance = family$variance))
  eval(parse(text = code), supplied)
  expect_same_design(supplied$design, original)
})
