test_that("no run is put within rounding of a kink inside an interval", {
  for (guess in c(50, 47.3)) {
    theta <- c(a = 3, b = 0.1, c = guess)
    expect_warning(
      design <- optimal_design(y ~ a + b * pmin(x, c), list(x = c(0, 100)), theta = theta),
      class = "kink"
    )
    for (truth in guess + c(-0.01, 0.01)) {
      expect_equal(qr(cbind(1, pmin(design$x, truth), design$x > truth))$rank, 3)
    }
  }
})
