# The default design on a region, against the best that an independent search has found.

cases <- jsonlite::read_json(test_path("data", "region-cases.json"))

design_of <- function(case) {
  theta <- case$theta
  scenarios <- is.null(names(theta)) && is.list(theta[[1L]])
  theta <- if (scenarios) do.call(rbind, lapply(theta, as.data.frame)) else unlist(theta)
  model <- design_model(
    as.formula(case$formula), theta,
    family = case$family, over_theta = c(case$over_theta, "geometric")[1L]
  )
  optimal_design(model, design_space(lapply(case$intervals, unlist), where = unlist(case$where)))
}

for (case in Filter(function(case) length(case$intervals) <= 2L, cases)) {
  test_that(paste(case$id, "reaches its best, and is proven on its region"), {
    design <- design_of(case)
    gap <- glance(design)$region_gap
    expect_lte(gap, 1e-3)
    expect_gte(efficiencies(design)$value / case$best, 1 - gap - 1e-6)
  })
}

test_that("a spike between the grid's points is found", {
  model <- y ~ (a + b * x) * (1 + 4 * exp(-((x - 0.31234567) / 1e-6)^2))
  design <- optimal_design(model, list(x = c(0, 1)), theta = c(a = 1, b = 1))
  expect_lt(min(abs(design$x - 0.31234567)), 1e-7)
  expect_lte(glance(design)$region_gap, 1e-3)
})

test_that("a stored design with a proof on its region opens whole", {
  stored <- readRDS(test_path("data", "searched.rds"))
  expect_equal(glance(stored$design)[names(stored$glance)], stored$glance, tolerance = 1e-12)
  expect_lte(stored$glance$region_gap, 1e-3)
  expect_equal(max(sensitivities(stored$design)$sensitivity), stored$sensitivity)
})
