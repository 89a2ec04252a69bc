released <- readRDS(test_path("data", "designs-0.1.0.rds"))

for (kind in names(released$designs)) {
  test_that(paste("a released design opens whole:", kind), {
    stored <- released$designs[[kind]]
    expect_equal(glance(stored$design)[names(stored$glance)], stored$glance, tolerance = 1e-12)
    expect_equal(efficiencies(stored$design), stored$efficiencies, tolerance = 1e-12)
    expect_equal(as_tuple(stored$design), stored$tuple, tolerance = 1e-12)
    expect_equal(max(sensitivities(stored$design)$sensitivity), stored$sensitivity)
  })
}

test_that("a released front, and released models, spaces and criteria, still work", {
  design <- front_design(released$front, 2)
  expect_equal(efficiencies(design)$efficiency, released$front$efficiency[3:4])
  expect_equal(tidy(do.call(optimal_design, released$specs)), released$from_specs, tolerance = 1e-5)
})
