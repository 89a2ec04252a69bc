design <- compound_design(quadratic, interval, "DE")

test_that("a design prints as the paper's tuple, above its efficiencies and gap", {
  lines <- capture.output(design)
  expect_match(lines[[2L]], "^x +-1 +0 +1$")
  expect_match(lines[[3L]], "^weight +0.2408 +0.5184 +0.2408$")
  expect_match(paste(lines[-(1:3)], collapse = " "), "gap")
})

test_that("a weight that the design needs never prints as zero", {
  expect_false(any(grepl(
    "0.0000", capture.output(optimal_design(~ x + I(x^2) + I(x^3), list(x = c(0, 1000)), "E"))[3L],
    fixed = TRUE
  )))
})

test_that("tidy(), glance() and summary() give ordinary frames with fixed columns", {
  expect_identical(tidy(design), data.frame(x = c(-1, 0, 1), weight = design$weight))
  expect_named(glance(design), c(
    "combine", "efficiency", "gap", "status", "n_support", "n_candidates", "n_parameters",
    "method", "seconds", "region_gap"
  ))
  expect_identical(summary(design)$efficiencies, efficiencies(design))
  expect_output(print(summary(design)), "Criteria\n +criterion +value +optimum +efficiency")
})

test_that("in R Markdown a design is a table, and its labels stay text", {
  labels <- c("<script>alert(1)</script>", "a|b *c* $d$ `e`")
  chunk <- c("```{r, echo = FALSE}", "optimal_design(~g, list(g = labels))", "```")
  markdown <- withr::local_tempfile(lines = knitr::knit(text = chunk, quiet = TRUE))
  page <- withr::local_tempfile()
  rmarkdown::pandoc_convert(markdown, "html", "markdown", output = page, options = "--wrap=none")
  html <- paste(readLines(page), collapse = "")
  expect_match(html, "<table")
  expect_match(html, ">&lt;script&gt;alert(1)&lt;/script&gt;</td>", fixed = TRUE)
  expect_match(html, ">a|b *c* $d$ `e`</td>", fixed = TRUE)
  expect_match(html, "gap")
})
