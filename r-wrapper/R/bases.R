# Linear formulas as lm() reads them: regressors from model.matrix().

# `columns` are the space's factors. They keep what the engine's points do not: contrasts.
linear_basis <- function(formula, factors, columns, contrasts) {
  short <- c("treatment", "sum", "helmert", "poly", "SAS")
  contrasts <- lapply(contrasts, function(x) {
    if (is_string(x) && x %in% short) paste0("contr.", x) else x
  })
  prototypes <- Filter(function(column) is.factor(column) || is.character(column), columns)
  basis_entry(
    stats::terms(one_sided(formula)), code_text(formula), factors,
    prototypes = prototypes, contrasts = if (length(contrasts)) contrasts
  )
}

basis_entry <- function(terms, text, factors, ...) {
  home <- formula_home(terms)
  named <- c(all.names(terms), all.names(attr(terms, "predvars")))
  environment(terms) <- snapshot(setdiff(named, factors), home, parent = topenv(home))
  # The options are read now, so that the design means the same in any later session.
  function_entry(
    "basis", paste("the formula", text),
    text = text, variables = factors, terms = terms, options = options("contrasts", "scipen"), ...
  )
}

# Fits what depends on the data (poly(), splines, the levels of factors) on the candidates. A
# basis that is fitted already, by a pilot study or an earlier call, stays as it is.
fit_basis <- function(entry, points) {
  if (!is.null(entry$names)) {
    return(entry)
  }
  frame <- stats::model.frame(
    entry$terms, as_in_space(points, entry$prototypes),
    na.action = stats::na.pass, drop.unused.levels = TRUE
  )
  entry$terms <- attr(frame, "terms")
  unknown <- setdiff(names(entry$contrasts), names(frame))
  if (length(unknown)) {
    stop_compdoe("contrasts names ", quoted(unknown), ", which is not a variable of ", entry$what)
  }
  regressors <- stats::model.matrix(entry$terms, frame, contrasts.arg = entry$contrasts)
  entry$xlevels <- stats::.getXlevels(entry$terms, frame)
  entry$contrasts <- attr(regressors, "contrasts")
  entry$names <- distinct_names(regressors, entry$terms, frame)
  check_pointwise(entry, points, regressors)
  entry
}

# lm() gives one name to all the unnamed columns of cbind(x, x^2, x^3). They get their numbers.
distinct_names <- function(regressors, terms, frame) {
  if (!anyDuplicated(colnames(regressors))) {
    return(colnames(regressors))
  }
  for (at in which(vapply(frame, is.matrix, NA))) {
    names <- colnames(frame[[at]])
    repeated <- names %in% names[duplicated(names)]
    if (any(repeated)) colnames(frame[[at]])[repeated] <- which(repeated)
  }
  colnames(stats::model.matrix(terms, frame, contrasts.arg = attr(regressors, "contrasts")))
}

as_in_space <- function(points, prototypes) {
  for (name in intersect(names(prototypes), names(points))) {
    values <- as.character(points[[name]])
    if (is.factor(prototypes[[name]])) {
      values <- match(values, levels(prototypes[[name]]))
      attributes(values) <- attributes(prototypes[[name]])
    }
    points[[name]] <- values
  }
  points
}

# The engine asks for a few points at a time, so a term such as I(x - mean(x)) would change its
# meaning from one request to the next.
check_pointwise <- function(entry, points, regressors) {
  size <- nrow(points)
  sizes <- apply(regressors, 2L, function(column) max(abs(column[is.finite(column)]), 0))
  for (rows in list(seq_len(ceiling(size / 3)), unique(c(size, ceiling(size * 0.7))))) {
    again <- tryCatch(basis_matrix(entry, points[rows, , drop = FALSE]), error = function(e) NULL)
    first <- regressors[rows, , drop = FALSE]
    same <- identical(dim(again), dim(first)) && isTRUE(all(
      (abs(again - first) <= 1e-8 * rep(sizes, each = length(rows)))[is.finite(first)]
    ))
    if (!same) {
      stop_compdoe(
        entry$what, " has a term whose value at one point depends on the other points, as ",
        "mean(x) or cut(x, 3) does; write the numbers out, or use scale() or poly()"
      )
    }
  }
}

basis_frame <- function(entry, points) {
  # poly() of several factors takes a factor with one value for its degree.
  rows <- if (nrow(points) == 1L) c(1L, 1L) else seq_len(nrow(points))
  # The contrasts that a factor loses here are kept in the entry.
  frame <- suppressWarnings(stats::model.frame(
    entry$terms, as_in_space(points[rows, , drop = FALSE], entry$prototypes),
    na.action = stats::na.pass, xlev = entry$xlevels
  ))
  check_classes(entry, frame)
  frame
}

# A pilot fit may have had a factor where the space has numbers, or the other way round.
check_classes <- function(entry, frame) {
  fitted <- attr(entry$terms, "dataClasses")
  for (name in intersect(names(fitted), names(frame))) {
    categorical <- fitted[[name]] %in% c("factor", "ordered", "character")
    if (categorical != is.factor(frame[[name]])) {
      stop_compdoe(
        quoted(name), " was ", if (categorical) "a category" else "a number", " when ",
        entry$what, " was fitted; give it as one in space too"
      )
    }
  }
}

basis_matrix <- function(entry, points) {
  frame <- basis_frame(entry, points)
  regressors <- stats::model.matrix(entry$terms, frame, contrasts.arg = entry$contrasts)
  regressors[seq_len(nrow(points)), , drop = FALSE]
}

basis_offset <- function(entry, points) {
  as.double(stats::model.offset(basis_frame(entry, points)))[seq_len(nrow(points))]
}
