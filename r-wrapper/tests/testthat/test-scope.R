steep <- replace(emax_theta, "ed50", 0.7)

test_that("by default the whole region is searched and proven, and a dense scan agrees", {
  design <- optimal_design(emax_model, doses, theta = steep)
  expect_same_design(optimal_design(emax_model, doses, theta = steep, refine = NULL), design)
  expect_near(design$dose, c(0, 150 * 0.7 / (150 + 2 * 0.7), 150), 0.02)
  expect_output(print(design), "is proven on the whole region")

  proof <- certificate(design)
  region <- proof$region
  expect_identical(proof$scope, "proven on the whole region")
  expect_identical(region$gap, glance(design)$region_gap)
  theta <- region$models$D$scenarios
  rows <- function(dose) {
    cbind(1, dose / (theta$ed50 + dose), -theta$emax * dose / (theta$ed50 + dose)^2)
  }
  dual <- tcrossprod(region$programs[[1L]]$objective$parts[[1L]]$factor[1L, , ])
  dual <- dual / (3 * det(dual)^(1 / 3))
  scan <- rows(seq(region$intervals$dose[1L], region$intervals$dose[2L], length.out = 300001L))
  highest <- max(rowSums((scan %*% dual) * scan))
  value <- det(information_of(rows(design$dose), design$weight))^(1 / 3)
  expect_lte(highest / proof$optima, region$bound * (1 + 1e-12))
  expect_lte(1 - value / highest, region$gap)
  expect_lte(region$gap, 1e-3)
})

test_that("what R computes is searched, and claims only the candidates", {
  designs <- list(
    optimal_design(emax_function, doses, theta = steep),
    optimal_design(~ poly(x, 3), interval)
  )
  for (design in designs) {
    expect_identical(glance(design)$region_gap, NA_real_)
    expect_match(certificate(design)$scope, "^searched over the whole region")
    expect_null(certificate(design)$region)
    expect_output(print(design), "Searched over the whole region; the gap is proven on the cand")
  }
})

test_that("a grid is kept to, and the print says so", {
  design <- optimal_design(emax_model, doses, theta = emax_theta, refine = FALSE)
  expect_identical(glance(design)$region_gap, NA_real_)
  expect_identical(certificate(design)$scope, "proven on the candidates")
  expect_output(print(design), "Proven optimal on 401 candidates.*on the candidates only")
})
