#' A model with everything that belongs to it
#'
#' @param formula Anything that `model` takes in [compound_design()], or a list with a formula for
#'   each of several responses.
#' @param theta As in [compound_design()]. It replaces those of a fit's estimates that it names.
#' @param family A [family] object, which is read by what its link and variance compute; or
#'   `"gaussian"`, `"binomial"`, `"poisson"`, `"gamma"`, `"inverse_gaussian"`,
#'   `"negative_binomial(size)"` or `"tweedie(power)"`. By default, the family of the call.
#' @param link The link of a linear formula, if it is not the family's default: a name, or an object
#'   such as [make.link()] and [power()] give.
#' @param variance The variance of a response, up to a constant: a one-sided formula in the mean
#'   `mu`, the factors and the parameters. For several responses a list, or their covariance matrix.
#' @param fixed A named vector of known constants, which are not estimated.
#' @param jacobian For a function, a `function(points, theta)` that gives its derivatives, with a
#'   column for each parameter. Without it they are found numerically.
#' @param over_theta The mean of the local efficiencies over scenarios: `"geometric"`,
#'   `"arithmetic"`, `"harmonic"` or `"maximin"`.
#' @param contrasts A named list, as in [lm()].
#' @return An object for the argument `model`.
#' @examplesIf engine_status()$usable
#' counts <- design_model(
#'   y ~ a * exp(-b * x),
#'   theta = c(a = 2, b = 3), variance = ~ mu * (1 + mu / 10)
#' )
#' optimal_design(counts, list(x = c(-3, 3)))
#'
#' # A differential equation, solved by deSolve.
#' remaining <- function(points, theta) {
#'   times <- sort(unique(c(0, points$t)))
#'   loss <- function(t, y, p) list(-p[["k"]] * y^2)
#'   path <- deSolve::ode(theta[["start"]], times, loss, theta, rtol = 1e-10, atol = 1e-10)
#'   path[match(points$t, times), 2]
#' }
#' if (requireNamespace("deSolve", quietly = TRUE)) {
#'   optimal_design(design_model(remaining, c(start = 1, k = 0.5)), list(t = c(0, 10)))
#' }
#' @export
design_model <- function(formula, theta = NULL, family = NULL, link = NULL, variance = NULL,
                         fixed = NULL, jacobian = NULL, over_theta = "geometric",
                         contrasts = NULL) {
  checked_spec("model", given_arguments())
}

#' A design space with constraints, a mixture, caps or costs
#'
#' @param factors A named list of factors or a data frame of candidates, as `space` is in
#'   [compound_design()]. `NULL` for the rows of a regressor matrix.
#' @param grid The number of points along each interval: one number, or numbers by factor.
#' @param where What every run must satisfy: a one-sided formula such as `~ x1 + x2 <= 1`, a
#'   function of a data frame of points, or a list of these.
#' @param mixture The names of the components that sum to `total`, or `TRUE` for every interval. A
#'   component's interval holds its bounds.
#' @param max_weight,cost The largest weight of a candidate, and the cost of a run. Each is a
#'   number, a one-sided formula in the factors, the name of a column, a function of the points, or
#'   one number for each row of the table. With `cost`, a design has the column `budget`.
#' @param total The sum of a mixture's components, if it is not 1.
#' @param step What can be set: an interval then has only its lower end plus multiples of the step.
#'   One number for all intervals, or numbers by factor. A mixture's components share one step.
#' @param ... The numeric levels of a factor. `discrete()` is needed for exactly two, which would
#'   otherwise be an interval.
#' @return `design_space()`: an object for the argument `space`. `discrete()`: one of its factors.
#' @examplesIf engine_status()$usable
#' corner_cut <- design_space(list(a = c(0, 1), b = c(0, 1)), grid = 21, where = ~ a + b <= 1.5)
#' optimal_design(~ a * b, corner_cut)
#'
#' optimal_design(~ 0 + (a + b + c)^2, design_space(mixture = c("a", "b", "c"), grid = 13))
#'
#' optimal_design(~ poly(temp, 3), design_space(list(temp = c(20, 80)), step = 5))
#'
#' optimal_design(~ x1 + x2, list(x1 = discrete(-1, 1), x2 = discrete(-1, 1)), "A")
#' @export
design_space <- function(factors = NULL, grid = NULL, where = NULL, mixture = NULL,
                         max_weight = NULL, cost = NULL, total = NULL, step = NULL) {
  checked_spec("space", given_arguments())
}

#' @rdname design_space
#' @export
discrete <- function(...) {
  checked_spec("discrete", list(levels = unname(c(...))))
}

#' A criterion with options
#'
#' @param name `"D"`, `"A"`, `"E"`, `"K"`, `"Ds"`, `"c"`, `"L"`, `"I"`, `"G"`, `"Phi"` or `"T"`.
#' @param label What tables, `importance` and `at_least` call it. By default, its name.
#' @param model A model for this criterion alone, over the same space.
#' @param parameters For D, A, E, Ds and Phi, the names of the parameters of interest.
#' @param scale For the same, `"relative"` to divide each parameter by its value in `theta`, or the
#'   numbers to divide them by. A, E and K depend on the units of the parameters.
#' @param target For c, the vector c, or a one-sided formula in the parameters such as `~ 9 * ed50`.
#' @param matrix For L, the positive semidefinite matrix of \eqn{tr(L M^{-1})}.
#' @param region For I and G, where to predict, if not at the candidates: anything that `space`
#'   takes.
#' @param power For Phi, the order, below 1, of the mean of the eigenvalues: 0 is D, and -1 is A.
#' @param rival,bounds For T, the rival model or a list of them, and a named list with the lower and
#'   upper bound of each parameter of a nonlinear one.
#' @param ... The options of a criterion that has been added to the engine.
#' @return An object for the argument `criteria`.
#' @examplesIf engine_status()$usable
#' compound_design(
#'   y ~ e0 + emax * dose / (ed50 + dose), list(dose = c(0, 150)),
#'   list("D", criterion("c", "ED90", target = ~ 9 * ed50)),
#'   theta = c(e0 = 0, emax = 1, ed50 = 25)
#' )
#'
#' # The curve may be a line or a parabola.
#' compound_design(NULL, list(x = c(-1, 1)), list(
#'   criterion("D", "line", model = ~x),
#'   criterion("D", "parabola", model = ~ x + I(x^2))
#' ))
#' @export
criterion <- function(name, label = NULL, model = NULL, parameters = NULL, scale = NULL,
                      target = NULL, matrix = NULL, region = NULL, power = NULL, rival = NULL,
                      bounds = NULL, ...) {
  checked_spec("criterion", given_arguments(...))
}

#' Independent priors on the parameters
#'
#' @param ... By name, each parameter's known value, or `uniform(min, max)`, `normal(mean, sd)` or
#'   `lognormal(meanlog, sdlog)`. These three are known only here, and may also be written as text.
#' @param parameters The same, as a named list.
#' @param nodes The number of Gauss quadrature nodes for each uncertain parameter. By default there
#'   are as many as make efficiencies right to 0.1%, and maximin looks between them.
#' @param draws Use this many points of a Sobol sequence instead.
#' @return An object for the argument `theta`.
#' @examplesIf engine_status()$usable
#' prior <- design_prior(e0 = 0, emax = 1, ed50 = uniform(10, 50))
#' optimal_design(y ~ e0 + emax * dose / (ed50 + dose), list(dose = c(0, 150)), theta = prior)
#' @export
design_prior <- function(..., parameters = NULL, nodes = NULL, draws = NULL) {
  distributions <- list(
    uniform = function(min, max) list("uniform", unname(min), unname(max)),
    normal = function(mean, sd) list("normal", unname(mean), unname(sd)),
    lognormal = function(meanlog, sdlog) list("lognormal", unname(meanlog), unname(sdlog))
  )
  given <- substitute(list(list(...), parameters))
  parameters <- do.call(c, eval(given, distributions, parent.frame()))
  if (!all_named(parameters)) {
    stop_compdoe("design_prior() takes each parameter by name, as in ed50 = uniform(10, 50)")
  }
  parameters <- lapply(check_names(parameters, "design_prior()"), unname)
  checked_spec("prior", list(parameters = parameters, nodes = nodes, draws = draws))
}

#' @export
print.compdoe_spec <- function(x, ...) {
  cat(spec_text(x), "\n", sep = "")
  invisible(x)
}

spec_text <- function(x) {
  if (inherits(x, "compdoe_spec")) {
    values <- vapply(Filter(Negate(is.null), unclass(x)), spec_text, "")
    arguments <- paste(names(values), "=", values, collapse = ", ", recycle0 = TRUE)
    return(paste0(spec_constructor(x), "(", arguments, ")"))
  }
  if (is_formula(x)) {
    return(code_text(x))
  }
  long <- is.object(x) || is.function(x) || utils::object.size(x) > 5000
  if (long) paste0("<", class(x)[[1L]], ">") else deparse1(x, control = "niceNames")
}
