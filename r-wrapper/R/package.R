#' compdoe: compound optimal design of experiments
#'
#' Plans experiments that serve several goals at once, and proves how close to optimal each plan
#' is. Start with [compound_design()] and `browseVignettes("compdoe")`. If the engine does not
#' start, see [engine_status()].
#'
#' @section Conditions:
#' Every error has the class `compdoe_error`, and every warning the class `compdoe_warning`.
#' Some errors have a second class:
#' * `compdoe_no_engine`: Python, or one of its packages, is missing.
#' * `compdoe_function_error`: one of your functions failed. The element `parent` is its condition.
#' * `compdoe_internal_error`: a fault of compdoe. The element `details` has what a report needs.
#'
#' Every warning has an element `code`, such as `"unproven"` or `"unused_factor"`, which is also its
#' first class. So `suppressWarnings(..., classes = "unused_factor")` silences just that kind. The
#' project's reference page lists the codes.
#'
#' No function changes the random seed or the options.
#' @keywords internal
"_PACKAGE"
