# Models, spaces, criteria and priors -> the arguments of the engine's constructors.
#
# A spec keeps its arguments as they were given, because what a formula means depends on the space
# and the theta that it meets later. `context` holds those: the space's `columns`, and the names of
# the `parameters`.

constructors <- c(
  compdoe_model = "design_model", compdoe_space = "design_space", compdoe_prior = "design_prior",
  compdoe_criterion = "criterion", compdoe_discrete = "discrete"
)

new_spec <- function(kind, arguments) {
  structure(arguments, class = c(paste0("compdoe_", kind), "compdoe_spec"))
}

spec_constructor <- function(spec) constructors[[class(spec)[[1L]]]]

# A mistake is reported where it is made. Warnings come when the spec is used.
checked_spec <- function(kind, arguments) {
  spec <- new_spec(kind, arguments)
  suppressWarnings(call_engine("check", list(spec = spec)))
  spec
}

spec_node <- function(spec, context) {
  constructor <- spec_constructor(spec)
  given <- Filter(Negate(is.null), unclass(spec))
  for (name in names(given)) {
    if (is.atomic(given[[name]])) check_names(given[[name]], name)
  }
  arguments <- switch(constructor,
    design_model = model_arguments(given, context),
    design_space = space_arguments(given),
    criterion = criterion_arguments(given, context),
    discrete = list(levels = sequence_of(given$levels)),
    given
  )
  first <- c(design_model = "formula", criterion = "name")[constructor]
  if (!is.na(first) && is.null(arguments[[first]])) {
    stop_compdoe(constructor, "() needs its first argument, ", first)
  }
  # The empty names make an empty list a dict in Python.
  if (!length(arguments)) names(arguments) <- character()
  node("spec", constructor = constructor, arguments = check_plain(arguments))
}

model_arguments <- function(given, context) {
  if (is_fit(given[["formula"]])) given <- with_fit(given)
  if (inherits(given[["formula"]], "compdoe_spec")) {
    stop_compdoe("formula is ", described(given$formula), "; give the formula itself")
  }
  context$parameters <- c(context$parameters, theta_names(given[["theta"]]))
  context$fixed <- given[["fixed"]]
  context$contrasts <- given[["contrasts"]]
  # model.matrix() applies the contrasts of a formula.
  if (is_formula(given[["formula"]])) given$contrasts <- NULL
  converted(given, list(
    formula = function(x) model_argument(x, context),
    theta = theta_argument,
    family = family_argument,
    link = link_argument,
    variance = function(x) one_or_each(x, expression_text, "variance"),
    jacobian = function(x) if (is.function(x)) user_function(x, "jacobian") else x
  ))
}

# What the user gives replaces what the fit brings.
with_fit <- function(given) {
  fit <- fit_arguments(given$formula, weighted = !is.null(given[["variance"]]))
  if (length(theta_names(given[["theta"]]))) given$theta <- filled(given$theta, fit$theta)
  given$formula <- NULL
  fit[names(given)] <- given
  fit
}

# A theta that names some parameters, with the estimates of the others.
filled <- function(theta, estimates) {
  if (inherits(theta, "compdoe_prior")) {
    theta$parameters <- filled(theta$parameters, estimates)
    return(theta)
  }
  theta <- check_names(labelled(theta), "theta")
  for (name in setdiff(names(estimates), names(theta))) theta[[name]] <- estimates[[name]]
  theta[union(names(estimates), names(theta))]
}

one_or_each <- function(x, convert, ...) {
  if (is.list(x) && !is.object(x)) lapply(unname(x), convert, ...) else convert(x, ...)
}

space_arguments <- function(given) {
  factors <- space_columns(new_spec("space", given))
  converted(given, list(
    factors = space_argument,
    where = function(x) one_or_each(x, point_expression, "where", factors),
    max_weight = function(x) point_expression(x, "max_weight", factors),
    cost = function(x) point_expression(x, "cost", factors)
  ))
}

criterion_arguments <- function(given, context) {
  # A rival's parameters are its own, whatever theta holds.
  rivals <- list(columns = context$columns, parameters = names(given[["bounds"]]))
  converted(given, list(
    model = function(x) model_argument(x, context),
    target = function(x) {
      if (is.numeric(x)) several(drop(x), "target") else expression_text(x, "target")
    },
    matrix = labelled,
    region = space_argument,
    rival = function(x) one_or_each(x, model_argument, rivals),
    bounds = function(x) if (is.list(x)) lapply(check_names(x, "bounds"), unname) else x
  ))
}
