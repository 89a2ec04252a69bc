# Fitted models -> the arguments of design_model().

# Subclasses such as gam and polr keep other things in the same places.
is_fit <- function(x) {
  class(x)[[1L]] %in% c("lm", "aov", "mlm", "glm", "negbin", "nls")
}

# If `weighted`, the user has given a variance.
fit_arguments <- function(fit, weighted = FALSE) {
  arguments <- if (inherits(fit, "nls")) nls_arguments(fit) else linear_arguments(fit)
  if (!weighted && !counts_trials(fit)) {
    warn_of_weights(if (inherits(fit, "glm")) fit$prior.weights else fit$weights)
  }
  arguments
}

# Binomial weights count trials, and say nothing of the variance of one.
counts_trials <- function(fit) {
  means <- c(0.25, 0.5)
  inherits(fit, "glm") && (fit$family$family %in% c("binomial", "quasibinomial") ||
    isTRUE(all.equal(fit$family$variance(means), means * (1 - means))))
}

linear_arguments <- function(fit) {
  estimates <- as.matrix(fit$coefficients)[, 1L]
  # lm() gives one name to all the unnamed columns of a matrix term.
  names(estimates) <- make.unique(rownames(as.matrix(fit$coefficients)))
  generalised <- inherits(fit, "glm")
  if (generalised && anyNA(estimates)) {
    stop_compdoe(
      "the fit has no estimate of ", quoted(names(estimates)[is.na(estimates)]),
      "; drop those terms, or give the formula with theta"
    )
  }
  if (!is.null(fit$call[["offset"]]) && generalised) {
    stop_compdoe("the fit has an offset argument; refit it with offset() in its formula")
  }
  terms <- stats::delete.response(stats::terms(fit))
  if (any(c("$", "[[") %in% all.names(attr(terms, "variables")))) {
    stop_compdoe("the fit's formula takes columns out of a table; refit it with data = instead")
  }
  variables <- all.vars(attr(terms, "variables"))
  factors <- setdiff(variables, fit_constants(fit, terms))
  basis <- basis_entry(
    pilot_terms(fit, terms, factors), code_text(stats::formula(fit)), factors,
    xlevels = fit$xlevels, contrasts = fit$contrasts, names = names(estimates), unchecked = TRUE
  )
  if (counts_trials(fit)) basis$trials <- fit_trials(fit)
  list(
    formula = basis, theta = if (!anyNA(estimates) && !inherits(fit, "mlm")) estimates,
    family = if (generalised) fit$family else "gaussian"
  )
}

# The trials in a row of a binomial pilot's table, as text in its columns; NULL if there is one.
fit_trials <- function(fit) {
  response <- stats::formula(fit)[[2L]]
  outcomes <- if (call_name(response) == "cbind" && length(response) == 3L) {
    call("+", response[[2L]], response[[3L]])
  }
  counts <- lapply(c(outcomes, fit$call[["weights"]]), by_column_name)
  if (!length(counts)) {
    return(NULL)
  }
  trials <- Reduce(function(left, right) call("*", left, right), counts)
  columns <- if (is.list(fit$data)) names(fit$data)
  home <- formula_home(stats::formula(fit))
  trials <- substituted(trials, lapply(constants_in(setdiff(all.vars(trials), columns), home), c))
  if (is.language(trials) && engine_reads(trials, home)) code_text(trials)
}

# pilot$total and pilot[["total"]] are the column total.
by_column_name <- function(code) {
  if (call_name(code) == "$" || call_name(code) == "[[" && is.character(code[[3L]])) {
    return(as.name(code[[3L]]))
  }
  if (is.call(code)) code[-1L] <- lapply(as.list(code)[-1L], by_column_name)
  code
}

# The names in a fit's formula that are single numbers of the workspace, not columns of its data.
fit_constants <- function(fit, terms) {
  home <- formula_home(terms)
  variables <- as.list(attr(terms, "variables"))[-1L]
  alone <- unlist(Filter(function(names) length(names) == 1L, lapply(variables, all.vars)))
  found <- setdiff(all.vars(attr(terms, "variables")), alone)
  values <- lapply(stats::setNames(nm = found), get0, envir = home)
  short <- Filter(function(value) is_value(value) && length(value) < NROW(fit$residuals), values)
  data <- if (is.data.frame(fit$data)) fit$data else fit$call[["data"]]
  if (is.name(data)) data <- get0(as.character(data), home)
  setdiff(names(short), if (is.list(data)) names(data))
}

warn_of_weights <- function(weights) {
  if (length(unique(weights[weights > 0])) > 1L) {
    warn_compdoe(
      "pilot_weights",
      "the fit has weights, which the design does not use; if the variance is not constant, ",
      "state it with design_model(variance = )"
    )
  }
}

nls_arguments <- function(fit) {
  estimates <- stats::coef(fit)
  formula <- stats::formula(fit)
  if (is.numeric(formula[[2L]]) || any(all.vars(formula[[2L]]) %in% names(estimates))) {
    stop_compdoe("the fit's formula must have the response alone on its left; refit it so")
  }
  # nls() keeps the data, the constants and the parameters, which may be vectors, together.
  known <- fit$m$getEnv()
  variables <- all.vars(formula[[3L]])
  values <- lapply(stats::setNames(nm = variables), get0, envir = known)
  size <- length(fit$m$resid())
  parameters <- Filter(function(name) is_parameter(values[name], estimates), variables)
  factors <- Filter(function(name) NROW(values[[name]]) == size, setdiff(variables, parameters))
  constants <- values[setdiff(variables, c(parameters, factors, "pi"))]
  formula[[3L]] <- frozen_term(formula[[3L]], values[factors], known, parameters)
  # A constant may have served only in a summary of the data, which is now a number.
  constants <- constants[intersect(names(constants), all.vars(formula[[3L]]))]
  plain <- setequal(parameters, names(estimates)) && all(lengths(constants) == 1L)
  if (plain && engine_reads(formula[[3L]], known)) {
    return(list(formula = code_text(formula), theta = estimates, fixed = unlist(constants)))
  }
  environment(formula) <- list2env(constants, parent = formula_home(formula))
  entry <- formula_function(formula, "model", factors, parameters)
  levels <- lapply(Filter(is.factor, values[factors]), function(column) column[0L])
  entry$fun <- nls_mean(entry$fun, values[parameters], levels)
  list(formula = entry, theta = estimates)
}

is_parameter <- function(value, estimates) {
  length(value[[1L]]) <= length(estimates) && all(names(unlist(value)) %in% names(estimates))
}

# Puts vector parameters, as in top[state], together again. The "plinear" algorithm has further
# parameters, which multiply the columns of the right side.
nls_mean <- function(right_side, skeleton, prototypes) {
  force(right_side)
  force(prototypes)
  names <- lapply(stats::setNames(nm = names(skeleton)), function(name) {
    names(unlist(skeleton[name]))
  })
  function(points, theta) {
    value <- right_side(as_in_space(points, prototypes), lapply(names, function(n) theta[n]))
    linear <- theta[startsWith(names(theta), ".lin")]
    if (length(linear)) drop(as.matrix(value) %*% linear) else as.vector(value)
  }
}
