test_that("a saved design opens whole, whoever computed its model", {
  path <- withr::local_tempfile(fileext = ".json")
  designs <- list(
    round_design(compound_design(quadratic, interval, "DE"), 9),
    optimal_design(emax_function, doses, theta = emax_theta, refine = FALSE),
    optimal_design(
      ~ poly(x, 2) + g, list(x = c(0, 1), g = ordered(c("S", "L"), c("S", "L"))), "A",
      refine = FALSE
    ),
    optimal_design(outer(-2:2, 0:2, `^`))
  )
  for (design in designs) {
    save_design(design, path)
    loaded <- load_design(path)
    expect_identical(tidy(loaded), tidy(design))
    expect_identical(glance(loaded), glance(design))
    expect_equal(sensitivities(loaded), sensitivities(design))
    expect_equal(efficiencies(loaded, "I"), efficiencies(design, "I"))
  }
})

test_that("a searched design of a function opens, and says that I cannot leave its candidates", {
  path <- withr::local_tempfile(fileext = ".json")
  design <- optimal_design(emax_function, doses, theta = replace(emax_theta, "ed50", 7))
  save_design(design, path)
  loaded <- load_design(path)
  expect_identical(tidy(loaded), tidy(design))
  expect_identical(glance(loaded), glance(design))
  expect_warning(efficiencies(loaded, "I"), class = "rough_integral")
})

test_that("a front is saved too", {
  path <- withr::local_tempfile(fileext = ".json")
  front <- save_design(pareto_front(quadratic, interval, "DE", points = 3), path)
  expect_identical(tidy(front_design(load_design(path), 2)), tidy(front_design(front, 2)))
})

test_that("what cannot be saved or loaded is refused, and the old file is kept", {
  path <- withr::local_tempfile(lines = "old")
  expect_refused(save_design(optimal_design(~x, interval)[1, ], path), "edited")
  expect_identical(readLines(path), "old")
  expect_refused(load_design(path), "not a file that save_design")
  expect_refused(load_design(NA), "path")
})

test_that("a client's table is read, and written back with its labels as text", {
  path <- withr::local_tempfile(lines = c("Stock", "", "id;dose", "007;0,5", "'=A1;12,5"))
  expected <- data.frame(id = c("007", "=A1"), dose = c(0.5, 12.5))
  expect_identical(read_runs(path, text = "id"), expected)
  for (extension in c(".csv", ".xlsx")) {
    copy <- withr::local_tempfile(fileext = extension)
    write_runs(expected, copy)
    expect_identical(read_runs(copy, text = "id"), expected)
  }
})

test_that("a report keeps its title as text, and shows R code", {
  path <- withr::local_tempfile(fileext = ".html")
  design <- compound_design(quadratic, interval, "DE")
  write_report(design, path, n = 12, title = "<script>x</script>", date = as.Date("2025-01-31"))
  page <- paste(readLines(path, warn = FALSE), collapse = "\n")
  expect_match(page, "&lt;script&gt;x", fixed = TRUE)
  expect_match(page, "2025-01-31", fixed = TRUE)
  expect_match(page, "library(compdoe)", fixed = TRUE)
  word <- write_report(design, withr::local_tempfile(fileext = ".docx"))
  expect_true("word/document.xml" %in% utils::unzip(word, list = TRUE)$Name)
})

test_that("a report's code makes the design again from what R computed", {
  expect_made_again <- function(model, space, criterion = "D", stored = FALSE) {
    design <- optimal_design(model, space, criterion)
    file <- withr::local_tempfile()
    save_design(design, file)
    if (stored) design <- load_design(file)
    path <- write_report(design, withr::local_tempfile(fileext = ".html"))
    page <- paste(readLines(path, encoding = "UTF-8", warn = FALSE), collapse = "\n")
    code <- gsub("&lt;", "<", gsub("&#34;", "\"", sub(".*<pre>(.*)</pre>.*", "\\1", page)))
    expect_match(code, "# Supply my_model: the fit or formula", fixed = TRUE)
    made <- list2env(list(my_model = model, my_space = space), parent = globalenv())
    eval(parse(text = code), made)
    expect_same_design(made$design, design)
    expect_equal(efficiencies(made$design), efficiencies(design))
  }
  pilot <- data.frame(
    dose = rep(c(1, 2, 4, 8, 16, 32), 2), sex = rep(c("M", "F"), each = 6),
    dead = c(1, 4, 9, 13, 18, 20, 0, 2, 6, 10, 12, 16)
  )
  fit <- glm(cbind(dead, 20 - dead) ~ scale(dose), binomial, pilot)
  range <- list(dose = c(1, 60))
  expect_made_again(fit, range)
  expect_made_again(fit, range, stored = TRUE)
  expect_made_again(update(fit, . ~ poly(dose, 2)), range)
  expect_made_again(update(fit, . ~ sex + log2(dose)), c(range, list(sex = c("M", "F"))))
  knot <- 20
  expect_made_again(~ dose + pmax(dose - knot, 0), range)
  arms <- list(arm = factor(c("a", "b", "c")))
  expect_made_again(design_model(~arm, contrasts = list(arm = "helmert")), arms, "A")
  contrasts(arms$arm) <- contr.helmert(3)
  expect_made_again(~arm, arms, "A")
})

test_that("a second stage is reported in whole runs, and summaries are not read as runs", {
  path <- withr::local_tempfile(lines = c("id,x", "1,-1", "2,1", "3,-1", "4,1", "", "Mean,0"))
  expect_warning(old <- read_runs(path), "line 7 has 'Mean'.*left out")
  design <- optimal_design(quadratic, interval, existing = old, n_new = 2)
  page <- readLines(write_report(design, withr::local_tempfile(fileext = ".html")), warn = FALSE)
  expect_match(page, "Make 2 new runs .* the 4 runs already made", all = FALSE)
})

test_that("a report's code runs with missing cells, and has only the columns used", {
  old <- data.frame(x = c(-1, 1, 1), y = c(41.25, 2, 3), note = c("spilt", NA, "ok"))
  stock <- data.frame(x = -1:1, lot = c("a", NA, "c"), shelf = factor(c(NA, "u", "v")))
  for (space in list(interval, stock)) {
    design <- optimal_design(quadratic, space, existing = old, n_new = 3)
    path <- write_report(design, withr::local_tempfile(fileext = ".html"))
    page <- paste(readLines(path, encoding = "UTF-8", warn = FALSE), collapse = "\n")
    code <- gsub("&lt;", "<", gsub("&#34;", "\"", sub(".*<pre>(.*)</pre>.*", "\\1", page)))
    expect_false(grepl("spilt|41.25|Supply", code))
    made <- new.env(parent = globalenv())
    eval(parse(text = code), made)
    expect_equal(sort(made$sheet$x), c(-1, 0, 0))
  }
})

test_that("comments, units and another table are passed over", {
  path <- withr::local_tempfile(lines = c(
    "# oven trial, second week", "x1,,x2,,,", "-,,mL,,,",
    "0.5,a,6,,,", "1.25,b,8,,Source,df", "\"1,500\",c,11,,Model,2", ",,,,Total,2"
  ))
  expected <- data.frame(x1 = c(0.5, 1.25, 1500), column_2 = letters[1:3], x2 = c(6L, 8L, 11L))
  expect_identical(read_runs(path), expected)
  expect_identical(read_runs(path, range = "A2:C6", columns = c("x2", "x1")), expected[c(3, 1)])
})

test_that("trouble in a column matters only if the column is used", {
  path <- withr::local_tempfile(lines = c("x,y,Fit,Fit", "0,3,1,1", "1,<LOQ,2,2", "2,5,3,3"))
  expect_warning(expect_warning(runs <- read_runs(path), "'Fit_2'"), "line 3 has '<LOQ'")
  expect_support(optimal_design(~x, runs), c(0, 2), c(0.5, 0.5))
  expect_refused(optimal_design(~y, runs), "missing")
  expect_refused(read_runs(path, columns = "y"), "line 3 has '<LOQ'")
  expect_support(optimal_design(~x, read_runs(path, columns = "x")), c(0, 2), c(0.5, 0.5))
})

test_that("a workbook's formulas, hidden rows and namespaces are understood", {
  workbook <- function(name) test_path("data", paste0(name, ".xlsx"))
  expect_refused(read_runs(workbook("uncomputed")), "cell B2 has a formula")
  expect_identical(read_runs(workbook("uncomputed"), columns = "x1"), data.frame(x1 = 1:2))
  expect_warning(runs <- read_runs(workbook("strict-hidden")), "line 3 is hidden")
  expect_identical(runs, data.frame(x = 1:2, note = c("a\nb", "c")))
})

test_that("long ids and dates go out whole", {
  path <- withr::local_tempfile(fileext = ".xlsx")
  runs <- data.frame(
    id = c("12345678901234567", "12345678901234569"), x = 1:2, day = as.Date("2024-02-29") + 0:1,
    time = as.POSIXct("2024-07-01 12:30", tz = "Europe/Berlin")
  )
  write_runs(runs, path)
  again <- read_runs(path)
  expect_identical(again$id, runs$id)
  expect_identical(as.Date(again$day), runs$day)
  expect_identical(again$time[[1L]], "2024-07-01 12:30:00+02:00")
  sheet <- utils::unzip(path, "xl/worksheets/sheet1.xml", exdir = withr::local_tempdir())
  serial <- as.integer(runs$day[[1L]] - as.Date("1899-12-30"))
  expect_match(readLines(sheet, warn = FALSE), paste0("<v>", serial, "</v>"), all = FALSE)
})

test_that("columns of types that only Python has are shown, and saved again", {
  design <- load_design(test_path("data", "design-columns.json"))
  expect_identical(as.character(design$band), c("(0.0, 2.5]", "(2.5, 10.0]", NA))
  expect_identical(design$year, c("2023", NA, "2025"))
  expect_equal(design$price[1:2], c(1.1, NA))
  expect_equal(design$rare, c(0, 0, 7))
  expect_identical(format(design$berlin, "%H:%M %Z"), c("12:00 CET", "12:00 CEST", "12:00 CEST"))
  expect_identical(sort(run_sheet(round_design(design, 3))$month), paste0("2024-0", 1:3))
  path <- withr::local_tempfile(fileext = ".json")
  save_design(design, path)
  expect_identical(tidy(load_design(path)), tidy(design))
})
