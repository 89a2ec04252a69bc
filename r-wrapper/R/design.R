#' Find a design that serves several criteria
#'
#' `compound_design()` finds the support points and weights that maximise a mean of efficiencies,
#' and proves how close to the optimum they are. `optimal_design()` does so for one criterion.
#'
#' @param model One of:
#'   * a linear formula, which means what it does in [lm()];
#'   * a nonlinear formula, whose names that are not factors are parameters, valued by `theta`;
#'   * a `function(points, theta)` that gives the mean at a data frame of points, for a named
#'     vector of parameters;
#'   * a matrix of regressors with a row for each candidate, or an array of candidates by responses
#'     by parameters;
#'   * a fitted [lm()], [glm()] or [nls()], which brings its family, contrasts and estimates;
#'   * a [design_model()];
#'   * `NULL`, if every criterion has its own.
#' @param space A named list, in which two numbers are an interval, three or more are levels,
#'   strings or a factor are categories, and `discrete(-1, 1)` is two levels. Or a data frame of
#'   candidates, whose other columns come through. Or a [design_space()]. With a matrix it may be
#'   `NULL`, and the design then has the column `candidate`, the number of the row.
#' @param criteria Names such as `c("D", "A")`, a list of names and [criterion()] objects, or the
#'   shorthand `"DE"`. If the vector or list has names, they are the labels.
#' @param combine The mean of the efficiencies: `"geometric"`, `"arithmetic"`, `"harmonic"` or
#'   `"maximin"`.
#' @param importance A non-negative number for each criterion, in order or by label, on any scale.
#'   0 leaves a criterion out of the mean.
#' @param at_least Floors on efficiency by label, such as `c(D = 0.9)`.
#' @param theta The parameters' values: a named vector; for a generalised linear model also the
#'   coefficients in order; a data frame with a row for each scenario and an optional column
#'   `probability`; or a [design_prior()].
#' @param family `"gaussian"`, `"binomial"`, `"poisson"`, `"gamma"`, or a [family] object such as
#'   `binomial("probit")` or `MASS::negative.binomial(2)`. A linear formula is then the linear
#'   predictor, and a nonlinear one the mean.
#' @param grid The number of points along each interval: one number, or one for each factor by
#'   name. The design then keeps to that grid.
#' @param existing,n_new A data frame of the runs already made, and the number to be added. The
#'   design is then the best next stage.
#' @param refine By default, intervals with no `grid` are searched whole, to within 0.1% of the
#'   best design. `TRUE` searches them to `tol`, also beside a `grid`. `FALSE` keeps to the grid.
#' @param method `"auto"`, the fast engine; `"sdp"`, the conic program of the paper below; or
#'   `"bilevel"`, its surrogate search.
#' @param solver For the last two methods: `"clarabel"` (the default), `"scs"`, `"mosek"` or
#'   `"ecos"`.
#' @param control A list with any of `tol` (1e-6), the gap to prove; `k_tol` (1e-4), the same for a
#'   mean with K; `min_weight` (1e-4), below which a weight is dropped if the design can spare it;
#'   `time_limit` in seconds; `progress`; and `seed`.
#' @param criterion One name or [criterion()].
#' @param ... The further arguments of `compound_design()`, by name.
#' @return A data frame of class `compdoe_design`, with a row for each support point, a column for
#'   each factor, and `weight`, which sums to 1. It carries its problem as plain data, so it
#'   survives [saveRDS()]. If the search stops short of `tol`, it is the best design found, with
#'   the status `"unproven"` and a warning. See [compdoe-package] for the classes of errors.
#' @references Duarte, Atkinson and Oliveira (2025). Compound optimal design of experiments:
#'   Semidefinite Programming formulations.
#' @seealso [efficiencies()], [round_design()], [write_report()].
#' @examplesIf engine_status()$usable
#' compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#'
#' # The best estimate of the ED50 that is still 90% efficient for the whole curve.
#' optimal_design(
#'   y ~ e0 + emax * dose / (ed50 + dose), list(dose = c(0, 150)),
#'   criterion("Ds", parameters = "ed50"),
#'   at_least = c(D = 0.9), theta = c(e0 = 0, emax = 1, ed50 = 25)
#' )
#'
#' # A pilot study as the model.
#' pilot <- nls(rate ~ top * conc / (half + conc), Puromycin, start = c(top = 200, half = 0.1))
#' optimal_design(pilot, list(conc = c(0, 1.1)))
#' @export
compound_design <- function(model, space, criteria, combine = "geometric", importance = NULL,
                            at_least = NULL, theta = NULL, family = "gaussian", grid = NULL,
                            existing = NULL, n_new = NULL, refine = NULL, method = "auto",
                            solver = NULL, control = NULL) {
  solve_request("compound_design", given_arguments())
}

#' @rdname compound_design
#' @export
optimal_design <- function(model, space, criterion = "D", ...) {
  solve_request("optimal_design", given_arguments(...))
}

#' Judge a design that was made elsewhere
#'
#' @inheritParams compound_design
#' @param runs A data frame with a row for each run, or with a column `weight` or `runs`. A pilot's
#'   own table is counted by the trials that its model names. The points need not be candidates.
#' @param ... The further arguments of [compound_design()], by name.
#' @return A design with the status `"evaluated"`. Its gap bounds how much better the optimum is.
#' @examplesIf engine_status()$usable
#' even <- data.frame(x = seq(-1, 1, by = 0.5))
#' evaluate_design(even, ~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' @export
evaluate_design <- function(runs, model, space, criteria, ...) {
  solve_request("evaluate_design", given_arguments(...))
}

#' The trade-off between criteria
#'
#' `pareto_front()` solves a compound of two or three criteria over a range of importances.
#' `front_design()` takes one of its designs.
#'
#' @inheritParams evaluate_design
#' @inheritParams compound_design
#' @param points The number of designs along the front.
#' @param front The result of `pareto_front()`.
#' @param point A value of its column `point`.
#' @return `pareto_front()`: a data frame of class `compdoe_front`, with the columns `point`,
#'   `criterion`, `importance` and `efficiency`. `front_design()`: a design.
#' @examplesIf engine_status()$usable
#' front <- pareto_front(~ x + I(x^2), list(x = c(-1, 1)), "DE", points = 5)
#' front
#' front_design(front, 3)
#' @export
pareto_front <- function(model, space, criteria, points = 21, ...) {
  solve_request("pareto_front", given_arguments(...))
}

#' @rdname pareto_front
#' @export
front_design <- function(front, point) {
  check_result(front, "front", "compdoe_front")
  call_engine("front_design", list(front = front, point = point))
}
