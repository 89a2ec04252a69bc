#' From a design to a list of runs
#'
#' `round_design()` turns weights into whole numbers of runs: efficient rounding, then exchanges
#' that improve the design's own criterion, within its caps, floors and existing runs.
#' `run_sheet()` puts the runs in random order. `standard_errors()` helps to choose their number.
#'
#' @inheritParams efficiencies
#' @param design A design, as [compound_design()] returns it. `run_sheet()` also takes any data
#'   frame with a `runs` column (`.runs`, if a factor is named `runs`), such as a rounded design
#'   that you have sorted or edited.
#' @param n The number of new runs. By default `n_new`, or the runs that the design has.
#' @param exchange `FALSE` stops after efficient rounding.
#' @param seed A whole number that fixes the order. R's own random seed is neither used nor changed.
#' @param sigma The standard deviation of one observation; for several responses, one for all, or
#'   one for each by name or in order. It is never taken from a pilot fit; for that, pass
#'   `sigma(fit)`.
#' @param targets `TRUE` adds a row for the target of each c criterion, under its label. With
#'   `criterion`, only for the targets in that model.
#' @return `round_design()`: a design with the column `runs`, and the efficiencies of those runs.
#'
#'   `run_sheet()`: a data frame with a row for each run. [write_runs()] saves it.
#'
#'   `standard_errors()`: a data frame with the columns `parameter` and `std_error`.
#' @examplesIf engine_status()$usable
#' design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' standard_errors(design, n = 12, sigma = 0.5)
#' rounded <- round_design(design, 12)
#' rounded
#' run_sheet(rounded, seed = 1)
#' @export
round_design <- function(design, n = NULL, exchange = TRUE) {
  describe("round_design", design, n = n, exchange = exchange)
}

#' @rdname round_design
#' @export
run_sheet <- function(design, seed = NULL) {
  edited <- is.data.frame(design) && !is_current(design)
  design <- if (edited) plain_frame(design) else check_result(design)
  call_engine("run_sheet", list(design = design, seed = seed))
}

#' @rdname round_design
#' @export
standard_errors <- function(design, n = NULL, sigma = 1, criterion = NULL, targets = FALSE) {
  describe(
    "standard_errors", design,
    n = n, sigma = check_names(sigma, "sigma"), criterion = criterion, targets = targets
  )
}
