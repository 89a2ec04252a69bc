quadratic <- ~ dose + I(dose^2)
doses <- list(dose = c(0, 150))
pilot <- data.frame(x = 1:4, total = c(100, 20, 20, 20), dead = c(12, 7, 13, 18))
span <- list(x = c(0, 5))
coating <- list(gloss ~ a + b * x, hardness ~ c + b * x^2)
ones <- c(a = 1, b = 1, c = 1)

d_efficiency <- function(...) efficiencies(evaluate_design(..., criteria = "D"))$efficiency

by_hand <- function(dose, runs) {
  root <- function(x, n) det(crossprod(outer(x, 0:2, `^`) * sqrt(n / sum(n))))^(1 / 3)
  root(dose, runs) / root(c(0, 75, 150), c(1, 1, 1))
}

test_that("counts by another name are not quietly ignored", {
  mine <- data.frame(dose = c(0, 25, 150), n = c(20, 5, 5))
  expect_warning(d_efficiency(mine, quadratic, doses), "'n' is ignored")
  tallied <- as.data.frame(table(dose = rep(mine$dose, mine$n)))
  expect_warning(d_efficiency(tallied, quadratic, doses), "'Freq' is ignored")
  names(tallied)[[2L]] <- "runs"
  expect_near(d_efficiency(tallied, quadratic, doses), by_hand(mine$dose, mine$n), 1e-6)
})

test_that("a response called weight is no share", {
  groups <- list(group = levels(PlantGrowth$group))
  expect_near(expect_silent(d_efficiency(PlantGrowth, weight ~ group, groups)), 1, 1e-6)
})

test_that("a pilot's table is counted by the trials that its model names", {
  fit <- glm(cbind(dead, total - dead) ~ x, binomial, pilot)
  typed <- design_model(cbind(dead, total - dead) ~ x, coef(fit), binomial)
  for (model in list(fit, typed)) {
    expect_near(expect_silent(d_efficiency(pilot, model, span)), 0.8346, 1e-4)
    expect_output(print(optimal_design(model, span, existing = pilot, n_new = 9)), "160 existing")
  }
})

test_that("a slip in a label gets a warning that names both spellings", {
  supplier <- rep(c("north", "south"), each = 3L)
  candidates <- data.frame(x = c(0, 0.5, 1), supplier)
  for (slip in c("North", "north.", "north ", intToUtf8(utf8ToInt("north") + 65248L))) {
    slipped <- transform(candidates, supplier = replace(supplier, 2L, slip))
    listed <- list(x = c(0, 1), supplier = unique(slipped$supplier))
    for (space in list(slipped, transform(slipped, supplier = factor(supplier)), listed)) {
      expect_warning(optimal_design(~ x + supplier, space), "has the labels.*'north'")
    }
  }
  design <- expect_silent(optimal_design(~ x + supplier, candidates))
  expect_near(sum(design$weight[design$supplier == "north"]), 0.5, 1e-5)
  expect_silent(optimal_design(~g, list(g = factor(c("A+", "A-", "1.5", "15")))))
})

test_that("a response that was not measured gets a warning", {
  made <- data.frame(x = c(0, 2, 5), gloss = 1:3, hardness = c(4, NA, 6))
  augment <- function(made) optimal_design(coating, span, theta = ones, existing = made, n_new = 4)
  expect_warning(augment(made), "no value of 'hardness' in row 2")
  expect_output(print(expect_silent(augment(na.omit(made)))), "2 existing")
})

test_that("numbers held as factors are read by their labels", {
  runs <- data.frame(dose = factor(c(150, 0, 0, 25), levels = c(25, 150, 0)))
  class(runs) <- c("design", "data.frame")
  expected <- by_hand(c(0, 25, 150), c(2, 1, 1))
  expect_near(d_efficiency(runs, quadratic, doses), expected, 1e-6)
  best <- optimal_design(quadratic, doses)
  expect_near(compare_designs(list(best = best, mine = runs))$efficiency[[2L]], expected, 1e-6)
  augment <- function(made) optimal_design(quadratic, doses, existing = made, n_new = 4)$weight
  expect_equal(augment(runs), augment(data.frame(dose = c(150, 0, 0, 25))))
  rows <- data.frame(candidate = factor(c(3, 1)))
  expect_near(d_efficiency(rows, cbind(1, c(0, 1, 2)), NULL), 1, 1e-6)
})

test_that("each response has its own standard deviation", {
  x <- c(-1, 0, 0.5, 1)
  design <- evaluate_design(data.frame(x), coating, list(x = c(-1, 1)), "D", theta = ones)
  rows <- rbind(cbind(1, x, 0) / 2, cbind(0, x^2, 1) / 0.2)
  expected <- unname(sqrt(diag(solve(crossprod(rows)))))
  expect_equal(standard_errors(design, sigma = c(hardness = 0.2, gloss = 2))$std_error, expected)
  expect_equal(standard_errors(design, sigma = c(2, 0.2))$std_error, expected)
  expect_error(standard_errors(design, sigma = c(gloss = 2)), "name each of them")
  path <- tempfile(fileext = ".html")
  write_report(design, path, sigma = c(gloss = 2, hardness = 0.2))
  expect_match(readLines(path, warn = FALSE), "2 for gloss and 0.2 for hardness", all = FALSE)
})
