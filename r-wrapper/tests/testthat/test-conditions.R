test_that("a warning's code is its class, so one kind can be silenced", {
  idle <- function() optimal_design(~a, list(a = c(0, 1), b = c(0, 1)))
  doubt <- expect_warning(idle(), class = "unused_factor")
  expect_s3_class(doubt, c("unused_factor", "compdoe_warning", "warning", "condition"), TRUE)
  expect_identical(doubt$code, "unused_factor")
  expect_silent(suppressWarnings(idle(), classes = "unused_factor"))
  expect_warning(suppressWarnings(idle(), classes = "unproven"), class = "unused_factor")
})

test_that("a warning that R itself gives has a code too", {
  fit <- lm(y ~ x, data.frame(x = 1:4, y = c(1, 3, 2, 5)), weights = 1:4)
  expect_warning(optimal_design(fit, interval), class = "pilot_weights")
})
