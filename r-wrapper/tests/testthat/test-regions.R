unit <- list(a = c(0, 1), b = c(0, 1))
square <- list(a = c(-1, 1), b = c(-1, 1))
parts <- c("a", "b", "c", "d")
value_of <- function(design) efficiencies(design)$value

test_that("equalities off the grid are reached", {
  two <- ~ (a != 0) + (b != 0) + (c != 0) <= 2
  narrow <- design_space(c(unit, list(c = c(-1, 2))), where = two)
  wide <- design_space(list(a = c(-1, 2), b = c(-1, 2), c = c(-1, 2)), where = two)
  expect_equal(value_of(optimal_design(~ a + b + c, narrow)), 0.58237, tolerance = 1e-5)
  expect_equal(value_of(optimal_design(~ a + b + c, wide)), 1.41149, tolerance = 1e-5)

  radius <- 0.7
  circle <- design_space(square, where = ~ a^2 + b^2 == radius^2)
  expect_equal(value_of(optimal_design(~ a + b, circle)), (0.49 / 2)^(2 / 3), tolerance = 1e-6)

  doses <- c(0.111, 0.4567, 0.9)
  listed <- design_space(unit["a"], where = ~ a %in% doses)
  expect_equal(optimal_design(~ a + I(a^2), listed)$a, doses)
})

test_that("points go just inside a strict inequality", {
  design <- optimal_design(~ a * b, design_space(unit, where = ~ a < b), refine = TRUE)
  expect_true(all(design$a < design$b))
  expect_equal(c(design$a, design$b), c(0, 0, 0.5, 1, 0, 1, 0.5, 1), tolerance = 1e-6)
})

test_that("limits on a mixture may be ratios or a subtotal", {
  limits <- ~ a / b <= 0.3 & c / (b + d) <= 0.03 & d / b <= 0.2
  ratios <- design_space(mixture = parts, where = limits)
  design <- optimal_design(~ 0 + (a + b + c + d)^2, ratios, refine = TRUE)
  expect_equal(value_of(design) * 1e5, 5.09, tolerance = 1e-3)

  subtotal <- design_space(mixture = parts, where = ~ a + b == 0.333)
  design <- optimal_design(~ a * c + I(a^2) + I(c^2), subtotal)
  expect_equal(value_of(design), 0.010054, tolerance = 1e-4)
})

test_that("a fixed component counts towards the total", {
  blend <- design_space(c(unit, list(c = c(0.5, 0.5))), mixture = TRUE, where = ~ a <= c)
  design <- optimal_design(~ 0 + a * b, blend)
  expect_equal(design$a, c(0, 0.25, 0.5))
  expect_equal(design$a + design$b + design$c, rep(1, 3))
})

test_that("I averages over the constrained region itself", {
  six <- setNames(rep(list(c(-1, 1)), 6), letters[1:6])
  slab <- design_space(six, grid = 5, where = ~ a + b >= 0.2 & a + b <= 0.8)
  model <- ~ (a + b + c + d + e + f)^2 + I(a^2) + I(b^2) + I(c^2) + I(d^2) + I(e^2) + I(f^2)
  design <- optimal_design(model, slab, criterion("I", region = six))
  expect_equal(value_of(design), 13.428, tolerance = 1e-4)

  # The covariance of a disc is a quarter of the identity, and that of its rim a half.
  disc <- design_space(square, grid = 11, where = function(points) points$a^2 + points$b^2 <= 1)
  design <- optimal_design(~ a + b, disc, criterion("I", region = square))
  expect_equal(value_of(design), 2, tolerance = 1e-4)
})
