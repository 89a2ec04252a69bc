# A pilot fit's terms, made to mean at a new point what they meant on the pilot's data.
#
# R remembers the centre of scale(x) only where that is a whole term, and would compute
# I(scale(x)^2) or I(x - mean(x)) afresh. Such a term is rewritten with the pilot's own numbers, and
# kept only if it then gives what the fit holds.

# Values that differ by this share of their column's size differ only by rounding.
term_rounding <- 1e-8

# Terms made of these alone need no look at the pilot's data, which may have to be read again.
elementwise <- c("list", "I", "offset", "factor", "(", "+", "-", "*", "/", "^", "log", "exp")

# NULL if the code fails, which the user is told when the design needs it.
value_on <- function(code, data, home) {
  tryCatch(suppressWarnings(eval(code, data, home)), error = function(e) NULL)
}

rows_of <- function(x, rows) {
  if (length(dim(x)) == 2L) x[rows, , drop = FALSE] else x[rows]
}

same_values <- function(found, known, whole = known) {
  if (NROW(found) != NROW(known) || length(found) != length(known)) {
    return(FALSE)
  }
  if (!is.numeric(known) || !is.numeric(found)) {
    return(isTRUE(all(is.na(known) | as.character(found) == as.character(known))))
  }
  sizes <- apply(matrix(whole, NROW(whole)), 2L, function(x) max(abs(x[is.finite(x)]), 0))
  close <- abs(c(unclass(found)) - c(unclass(known))) <=
    term_rounding * rep(sizes, each = NROW(known))
  isTRUE(all(close[is.finite(known)]))
}

# Whether the value at a point stays the same in other company. `data` is a list of columns.
is_pointwise <- function(code, data, home) {
  if (!is.call(code) || !length(data)) {
    return(TRUE)
  }
  whole <- value_on(code, data, home)
  size <- NROW(whole)
  third <- ceiling(size / 3)
  # poly() of several factors takes a factor with one value for its degree, so no row goes alone.
  parts <- list(c(1L, seq_len(third)), third:size, rep(ceiling(size / 2), 2L), c(1L, 1L, size))
  same <- function(rows) {
    part <- value_on(code, lapply(data, rows_of, rows), home)
    is.null(part) || same_values(part, rows_of(whole, rows), whole)
  }
  size != NROW(data[[1L]]) || all(vapply(parts, same, NA))
}

# The code with the pilot's numbers in the place of each summary and of each call that rescales, and
# with the pilot's levels on each factor that is `nested` in a call. Parameters stay as they are.
frozen_term <- function(code, data, home, parameters = character(), nested = FALSE) {
  reads <- function(part, names) any(all.vars(part) %in% names)
  if (!reads(code, names(data)) || call_name(code) %in% c("function", "~")) {
    return(code)
  }
  varies <- reads(code, parameters)
  for (at in Filter(function(at) reads(code[[at]], names(data)), seq_along(code)[-1L])) {
    code[[at]] <- frozen_term(code[[at]], data, home, parameters, nested = !varies)
  }
  if (varies) code else frozen_call(with_vector(code, data, home), data, home, nested)
}

# poly() cannot be carried to new points if it is given a matrix of one column, as by scale().
with_vector <- function(code, data, home) {
  if (call_name(code) == "poly" && identical(ncol(value_on(code[[2L]], data, home)), 1L)) {
    code[[2L]] <- call("c", code[[2L]])
  }
  code
}

frozen_call <- function(code, data, home, nested) {
  value <- value_on(code, data, home)
  if (NROW(value) != NROW(data[[1L]])) {
    return(if (is.atomic(value) && length(value)) value else code)
  }
  if (is.factor(value) && nested) {
    return(call("factor", code, levels = levels(value), ordered = is.ordered(value)))
  }
  if (is.call(code)) pointwise_call(code, value, data, home) else code
}

pointwise_call <- function(code, value, data, home) {
  # AsIs passes on the attributes of what it holds, which is frozen already.
  told <- if (!inherits(value, "AsIs")) stats::makepredictcall(value, code)
  if (!is.null(told) && same_values(value_on(told, data, home), value)) code <- told
  if (is_pointwise(code, data, home)) code else rescaling(code, value, data, home)
}

# A call such as the user's own standardise(x), as the line that it was on the pilot.
rescaling <- function(code, value, data, home) {
  line <- line_through(value_on(code[[2L]], data, home), value)
  # Ranks lie on a line too if the levels are evenly spaced, but not at uneven numbers.
  trial <- code
  trial[[2L]] <- seq_len(NROW(value))^2
  if (is.null(line) || is.null(line_through(trial[[2L]], value_on(trial, data, home)))) {
    return(code)
  }
  bquote(((.(code[[2L]]) - .(line$centre)) * .(line$slope) + .(line$height)))
}

line_through <- function(x, y) {
  if (!is.numeric(x) || !is.numeric(y) || length(x) != length(y) || NCOL(x) > 1L) {
    return(NULL)
  }
  known <- is.finite(x) & is.finite(y)
  x <- as.double(x)[known]
  y <- as.double(y)[known]
  line <- list(centre = mean(x), slope = stats::cov(x, y) / stats::var(x), height = mean(y))
  if (same_values((x - line$centre) * line$slope + line$height, y)) line
}

# The terms of a linear fit, with `predvars` that hold the pilot's numbers.
pilot_terms <- function(fit, terms, factors) {
  codes <- as.list(attr(terms, "predvars"))[-1L]
  if (all(all.names(attr(terms, "predvars")) %in% c(factors, elementwise)) || !length(factors)) {
    return(terms)
  }
  known <- as.list(attr(terms, "variables"))[-1L]
  failed <- NULL
  # A summary is of all the rows, and the model frame has only those that the fit kept.
  dropped <- length(fit$na.action) || !is.null(fit$call[["subset"]])
  for (source in list(model_columns, given_columns)[if (dropped) 2:1 else 1:2]) {
    table <- source(fit, factors)
    if (is.null(table)) next
    frozen <- lapply(codes, with_known_terms, known, codes)
    frozen <- lapply(frozen, frozen_term, table$data, formula_home(terms))
    tried <- `attr<-`(terms, "predvars", as.call(c(quote(list), frozen)))
    if (gives_fit(tried, table, fit)) {
      return(check_pilot_terms(tried, table$data))
    }
    failed <- table
  }
  # Terms that need no data are sound whatever became of it, unless a constant has changed.
  if (!is.null(failed)) {
    check_pilot_terms(terms, failed$data)
    warn_of_constants(setdiff(all.vars(attr(terms, "predvars")), c(factors, "pi", "T", "F")))
  }
  terms
}

# What the fit remembers of a whole term, such as scale(x), holds inside another term too.
with_known_terms <- function(code, known, remembered) {
  for (at in if (is.call(code)) seq_along(code)[-1L]) {
    if (is.call(code[[at]])) {
      same <- Position(function(term) identical(term, code[[at]]), known)
      inner <- if (is.na(same)) code[[at]] else remembered[[same]]
      code[[at]] <- with_known_terms(inner, known, remembered)
    }
  }
  code
}

# The factors as the fit's model frame keeps them: as they were, or scaled.
model_columns <- function(fit, factors) {
  data <- lapply(stats::setNames(nm = factors), function(name) {
    term <- code_text(call("scale", as.name(name)))
    at <- match(term, names(fit$model))
    if (name %in% names(fit$model) || is.na(at)) {
      return(fit$model[[name]])
    }
    told <- attr(stats::terms(fit), "predvars")[[at + 1L]]
    c(fit$model[[at]]) * told$scale + told$center
  })
  if (all(lengths(data) > 0L)) list(data = data, rows = seq_len(nrow(fit$model)))
}

# The factors before any rows were dropped. Only glm() keeps its data, so lm()'s may have changed.
given_columns <- function(fit, factors) {
  home <- formula_home(stats::terms(fit))
  given <- if (is.null(fit$data)) value_on(fit$call[["data"]], NULL, home) else fit$data
  data <- lapply(stats::setNames(nm = factors), function(x) value_on(as.name(x), given, home))
  size <- unique(vapply(data, NROW, 0))
  if (length(size) > 1L || !size || !all(vapply(data, is.atomic, NA))) {
    return(NULL)
  }
  labels <- if (is.data.frame(given)) row.names(given) else seq_len(size)
  rows <- match(rownames(as.matrix(fit$residuals)), labels)
  if (anyNA(rows) || !length(rows)) rows <- setdiff(seq_len(size), fit$na.action)
  list(data = data, rows = rows)
}

# Whether some terms give the fit's own model frame, or if it kept none, its linear predictor.
gives_fit <- function(terms, table, fit) {
  data <- lapply(table$data, rows_of, table$rows)
  compare <- function() {
    frame <- stats::model.frame(terms, data, na.action = stats::na.pass, xlev = fit$xlevels)
    if (!is.null(fit$model)) {
      return(all(mapply(same_values, frame, fit$model[names(frame)])))
    }
    regressors <- stats::model.matrix(terms, frame, contrasts.arg = fit$contrasts)
    found <- regressors %*% replace(fit$coefficients, is.na(fit$coefficients), 0)
    known <- if (inherits(fit, "glm")) fit$linear.predictors else fit$fitted.values
    same_values(found + if (is.null(fit$offset)) 0 else fit$offset, known)
  }
  tryCatch(suppressWarnings(compare()), error = function(e) FALSE)
}

check_pilot_terms <- function(terms, data) {
  codes <- as.list(attr(terms, "predvars"))[-1L]
  at <- Position(function(code) !is_pointwise(code, data, formula_home(terms)), codes)
  if (!is.na(at)) {
    stop_compdoe(
      "in the fit, the value of ", code_text(attr(terms, "variables")[[at + 1L]]), " at a point ",
      "depends on the other points, and what it was in the pilot cannot be recovered (the data ",
      "may have changed since); refit it with plain numbers, as in I((x - 10) / 5), or with poly()"
    )
  }
  terms
}

warn_of_constants <- function(names) {
  if (length(names)) {
    warn_compdoe(
      "pilot_changed",
      "the fit's terms no longer give the values that it was made with, so its data or ",
      quoted(names), " has changed; the design uses today's values, so refit it to be sure"
    )
  }
}
