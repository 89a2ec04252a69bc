# Family and link objects -> the functions that they compute with.
#
# Their names say nothing: the engine probes the functions, and calls back only those that are not
# among its own.

family_argument <- function(family) {
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(e) {
      stop_compdoe("family is a function that fails without arguments: ", conditionMessage(e))
    })
  }
  if (!inherits(family, "family")) {
    # A report's code gives the parts by name.
    parts <- list(link = link_argument, variance = variance_argument)
    return(if (is.list(family)) converted(family, parts) else family)
  }
  if (is_standard(family)) {
    return(list(family = family$family, link = family$link))
  }
  check_family(family)
  list(
    family = "quasi", link = link_argument(family), variance = variance_argument(family$variance)
  )
}

# Whether a family holds the very code that R gives one of its name, which saves the probing.
is_standard <- function(family) {
  usual <- c("gaussian", "binomial", "poisson", "Gamma", "quasibinomial", "quasipoisson")
  if (!isTRUE(family$family %in% usual) || !is_string(family$link)) {
    return(FALSE)
  }
  made <- tryCatch(getExportedValue("stats", family$family)(family$link), error = function(e) NULL)
  parts <- c("linkinv", "mu.eta", "variance")
  identical(unclass(family)[parts], unclass(made)[parts], ignore.environment = TRUE)
}

check_family <- function(family) {
  remedy <- "; give a family of glm(), or state the variance with design_model(variance = )"
  if (!all(vapply(unclass(family)[c("linkinv", "mu.eta", "variance")], is.function, NA))) {
    stop_compdoe("the family ", family$family, " lacks linkinv, mu.eta or variance", remedy)
  }
  if (!inherits(family, "extended.family")) {
    return()
  }
  # mgcv writes such a parameter into the name once it has estimated it.
  if (isTRUE(family$n.theta > 0) && !grepl("(", family$family, fixed = TRUE)) {
    stop_compdoe(
      "the family ", family$family, " has a parameter that is still to be estimated; give its ",
      "value, as in nb(2), or take the family from a fit"
    )
  }
  means <- c(0.2, 0.5, 0.9)
  curvature <- family$Dd(means, means, family$getTheta(), wt = rep(1, 3L), level = 0)$EDmu2
  product <- curvature * family$variance(means)
  if (length(product) && !isTRUE(all.equal(min(product), max(product)))) {
    stop_compdoe(
      "the information in the family ", family$family, " does not follow from its variance", remedy
    )
  }
}

link_argument <- function(link) {
  if (!is.list(link) || !is.function(link[["linkinv"]]) || !is.function(link[["mu.eta"]])) {
    return(link)
  }
  text <- paste0("the family's link (", c(link[["link"]], link[["name"]], "unnamed")[[1L]], ")")
  function_entry("link", text, text = text, fun = of_numbers(link$linkinv, link$mu.eta))
}

variance_argument <- function(variance) {
  if (!is.function(variance)) {
    return(variance)
  }
  text <- "the family's variance function"
  function_entry("variance", text, text = text, fun = of_numbers(variance))
}

# The values of some functions, side by side if there are several.
of_numbers <- function(...) {
  with_functions(lapply(list(...), frozen_whole))
}

with_functions <- function(functions) {
  force(functions)
  function(x) {
    x <- as.vector(x)
    # The probes reach beyond a function's domain, where R warns of NaN.
    values <- lapply(functions, function(fun) {
      value <- as.double(suppressWarnings(fun(x)))
      if (length(value) == 1L) rep(value, length(x)) else value
    })
    if (length(values) == 1L) values[[1L]] else do.call(cbind, values)
  }
}

# mgcv's functions fetch their parameters by get(), from an environment that a later fit changes.
frozen_whole <- function(fun) {
  home <- environment(fun)
  if (is.environment(home) && !identical(home, topenv(home))) {
    hidden <- setdiff(grep("^[.]", names(home), value = TRUE), "...")
    environment(fun) <- snapshot(hidden, home, parent = home)
  }
  frozen(fun)
}
