#' Tables that describe a design
#'
#' @param design A design, as [compound_design()] returns it.
#' @param criteria Criteria to judge by, as in [compound_design()]. By default, the design's own.
#' @param criterion The label of the criterion whose model to use, where criteria have their own.
#' @return `as_tuple()`: a data frame with a row for each factor, then `weight`, and a column for
#'   each support point.
#'
#'   `efficiencies()`: `criterion`, `value`, `optimum`, `efficiency`, `importance`. The value is
#'   \eqn{\det(M)^{1/p}} for D, the trace of \eqn{M^{-1}} for A, the least eigenvalue for E and the
#'   condition number for K.
#'
#'   `information_matrix()`: the matrix \eqn{M} of an average run, labelled by parameter.
#'
#'   `search_trace()`: the evaluations that `method = "bilevel"` made, a row each.
#' @examplesIf engine_status()$usable
#' design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' as_tuple(design)
#' efficiencies(design)
#' efficiencies(design, c("A", "I"))
#' solve(information_matrix(design))
#' @export
efficiencies <- function(design, criteria = NULL) {
  describe("efficiencies", design, criteria = criteria_argument(criteria, context_of(design)))
}

#' @rdname efficiencies
#' @export
as_tuple <- function(design) {
  describe("as_tuple", design)
}

#' @rdname efficiencies
#' @export
information_matrix <- function(design, criterion = NULL) {
  as.matrix(describe("information_matrix", design, criterion = criterion))
}

#' @rdname efficiencies
#' @export
search_trace <- function(design) {
  describe("search_trace", design)
}

#' The proof that a design is optimal
#'
#' By the equivalence theorem, a design is optimal if its sensitivity function is at most 1 at
#' every candidate. `sensitivities()` gives that function, and `certificate()` the numbers from
#' which anyone can recompute the gap.
#'
#' @inheritParams efficiencies
#' @return `sensitivities()`: the candidates with the column `sensitivity`. At an optimum it is at
#'   most `1 + gap`, and 1 on the support.
#'
#'   `certificate()`: a nested list of numbers and matrices: the multipliers and dual matrices.
#'   Its `scope` says in words where a gap is proven, and `rests_on` names any step that was only
#'   searched. `region` is `NULL` unless the proof covers the whole region. It then has the `bound`,
#'   `allowance`, `gap` and `programs` of that proof, with the settings and models that it is for.
#' @examplesIf engine_status()$usable
#' design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' max(sensitivities(design)$sensitivity)
#' str(certificate(design), max.level = 1)
#' @export
sensitivities <- function(design) {
  describe("sensitivities", design)
}

#' @rdname sensitivities
#' @export
certificate <- function(design) {
  describe("certificate", design)
}

#' Compare designs under the same criteria
#'
#' @param designs A named list of designs. All are judged on the model and space of the first that
#'   compdoe made; the others may be plain data frames of runs or weights.
#' @param criteria Criteria to judge by, as in [compound_design()]. By default, all that the
#'   designs were made for.
#' @return A data frame with the columns `design`, `criterion` and `efficiency`.
#' @examplesIf engine_status()$usable
#' space <- list(x = c(-1, 1))
#' compare_designs(list(
#'   D = optimal_design(~ x + I(x^2), space, "D"),
#'   E = optimal_design(~ x + I(x^2), space, "E"),
#'   both = compound_design(~ x + I(x^2), space, "DE")
#' ))
#' @export
compare_designs <- function(designs, criteria = NULL) {
  if (!is.list(designs) || is.data.frame(designs) || !length(designs) || !all_named(designs)) {
    stop_compdoe("designs must be a named list of designs, such as list(old = a, new = b)")
  }
  check_names(designs, "designs")
  first <- Find(is_current, designs)
  criteria <- criteria_argument(criteria, if (!is.null(first)) context_of(first))
  call_engine("compare_designs", list(designs = designs, criteria = criteria))
}

#' Efficiencies if the parameters are other than guessed
#'
#' @inheritParams efficiencies
#' @param theta The parameter values to try: a data frame with a row for each case, a
#'   [design_prior()], or a named list of values, of which every combination is tried.
#' @return A data frame with a column for each parameter, then `criterion` and `efficiency`.
#'   `plot()` draws it.
#' @examplesIf engine_status()$usable
#' design <- optimal_design(
#'   y ~ e0 + emax * dose / (ed50 + dose), list(dose = c(0, 150)),
#'   theta = c(e0 = 0, emax = 1, ed50 = 25)
#' )
#' robustness(design, data.frame(e0 = 0, emax = 1, ed50 = c(10, 25, 60)))
#' @export
robustness <- function(design, theta) {
  table <- describe("robustness", design, theta = theta_argument(theta))
  structure(table, class = c("compdoe_robustness", class(table)))
}

describe <- function(verb, design, ...) {
  call_engine(verb, list(design = check_result(design), ...))
}
