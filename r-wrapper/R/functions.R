# R functions that the engine calls back: model functions, jacobians, linear bases and families.
#
# Python sees only their numbers in a table that lives for one call. A design keeps the entries
# that it needs, which are plain R objects, and enters them again in each later call.

function_table <- function() {
  table <- new.env(parent = emptyenv())
  table$entries <- list()
  table$conditions <- list()
  table$callback <- function(message) answer(message, table)
  table
}

register_function <- function(table, entry) {
  known <- Position(function(other) identical(other, entry), table$entries)
  if (is.na(known)) {
    table$entries[[length(table$entries) + 1L]] <- entry
    known <- length(table$entries)
  }
  known
}

function_node <- function(entry, table) {
  node(
    "function",
    id = register_function(table, entry), text = entry$text,
    variables = if (!is.null(entry$variables)) sequence_of(entry$variables),
    basis = entry$role == "basis", offset = !is.null(attr(entry$terms, "offset")),
    fitted = !is.null(entry$names), trials = entry$trials
  )
}

# `role` is "basis" or the name of an argument; `what` names the function in an error.
function_entry <- function(role, what, ...) {
  structure(list(role = role, what = what, ...), class = "compdoe_function")
}

# Nothing may jump out of here, past Python: every condition is kept, and raised by report().
answer <- function(message, table) {
  entry <- NULL
  keep <- function(condition) {
    texts <- vapply(table$conditions, conditionMessage, "")
    if (!conditionMessage(condition) %in% texts && length(texts) < 50L) {
      table$conditions[[length(texts) + 1L]] <- condition
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  run <- function() {
    request <- decode_message(message, table)
    if (request$action == "write") {
      cat(request$text, file = stderr())
      return(NULL)
    }
    entry <<- table$entries[[request$id]]
    perform(request, entry, table)
  }
  tryCatch(
    withCallingHandlers(
      encode_message(list(value = run()), table),
      warning = keep,
      message = keep
    ),
    error = function(e) {
      table$error <- function_error(e, entry$what)
      encode_message(list(error = conditionMessage(table$error)), table)
    },
    interrupt = function(e) encode_message(list(interrupt = TRUE), table)
  )
}

perform <- function(request, entry, table) {
  if (length(entry$options)) {
    options <- options(entry$options)
    on.exit(options(options))
  }
  switch(request$action,
    fit = {
      # The candidates may show what a pilot's data could not, if that was lost.
      if (isTRUE(entry$unchecked)) check_pilot_terms(entry$terms, as.list(request$points))
      entry$unchecked <- NULL
      table$entries[[request$id]] <- fitted <- fit_basis(entry, request$points)
      sequence_of(fitted$names)
    },
    offset = array_node(basis_offset(entry, request$points)),
    evaluate = array_node(if (entry$role == "basis") {
      basis_matrix(entry, request$points)
    } else {
      if (isTRUE(entry$unchecked)) {
        check_vectorised(entry, request$points, unlist(request$theta))
        table$entries[[request$id]]$unchecked <- NULL
      }
      evaluate_function(entry, request$points, unlist(request$theta))
    })
  )
}

# max(x, 0) in a formula gives one number for all the points, and R does not complain.
check_vectorised <- function(entry, points, theta) {
  together <- as.matrix(evaluate_function(entry, points, theta))
  size <- max(abs(together[is.finite(together)]), 0)
  singles <- as.list(unique(round(seq(1, nrow(together), length.out = 5L))))
  # scale() of a lone point is not a number, so half of the points go together too.
  for (rows in c(singles, list(seq_len(ceiling(nrow(together) / 2))))) {
    # A solver of differential equations may fail on a lone point, which shows nothing.
    alone <- tryCatch(
      suppressWarnings(evaluate_function(entry, points[rows, , drop = FALSE], theta)),
      error = function(e) NA
    )
    if (isTRUE(any(abs(c(alone) - together[rows, ]) > 1e-4 * size))) {
      stop_compdoe(
        entry$what, " has a value at one point that depends on the other points; use pmax(), ",
        "pmin() and ifelse() for max(), min() and if, and write out numbers such as mean(x)"
      )
    }
  }
}

function_error <- function(error, what) {
  if (inherits(error, "compdoe_error")) {
    return(error)
  }
  errorCondition(
    paste0("error in ", what, ": ", conditionMessage(error)),
    parent = error,
    class = c("compdoe_function_error", "compdoe_error")
  )
}

evaluate_function <- function(entry, points, theta) {
  value <- if (is.null(theta)) entry$fun(points) else entry$fun(points, theta)
  if (entry$role == "where" && is.logical(value)) {
    if (anyNA(value)) stop_compdoe(entry$what, " returned NA; it must return TRUE or FALSE")
    return(as.vector(value))
  }
  if (is.data.frame(value)) value <- as.matrix(value)
  if (!is.numeric(value) && !(is.logical(value) && all(is.na(value)))) {
    stop_compdoe(
      entry$what, " returned ", described(value), "; it must return numbers, a row of them for ",
      "each row of its first argument"
    )
  }
  if (entry$role == "jacobian") value <- in_order_of(names(theta), value)
  structure(as.double(value), dim = dim(value))
}

# Derivatives that are labelled by parameter may come in any order.
in_order_of <- function(parameters, derivatives) {
  last <- length(dim(derivatives))
  labels <- if (last %in% 2:3) dimnames(derivatives)[[last]]
  if (!length(labels) || !all(labels %in% parameters)) {
    return(derivatives)
  }
  order <- intersect(parameters, labels)
  if (last == 2L) derivatives[, order, drop = FALSE] else derivatives[, , order, drop = FALSE]
}

user_function <- function(fun, role) {
  what <- paste("the", role, "function")
  parameters <- if (is.function(fun)) names(formals(args(fun)))
  if (role %in% c("model", "jacobian") && length(parameters) < 2L && !"..." %in% parameters) {
    stop_compdoe(
      what, " must take two arguments, a data frame of points and a named vector of ",
      "parameters: function(points, theta)"
    )
  }
  function_entry(role, what, text = "an R function", fun = frozen(fun))
}

# A copy of a function that keeps today's values of the user's variables and functions that it
# names. Without it a design would change its model when such a variable is assigned again, and
# lose it after a restart, since saveRDS() leaves the global environment behind.
frozen <- function(fun, seen = list()) {
  home <- environment(fun)
  if (is.null(home) || isNamespace(home) || any(vapply(seen, identical, NA, fun))) {
    return(fun)
  }
  code <- as.call(c(as.name("{"), Filter(is.language, formals(fun)), body(fun)))
  wanted <- setdiff(all.names(code), c(names(formals(fun)), assigned_names(code)))
  environment(fun) <- snapshot(wanted, home, parent = home, seen = c(seen, fun))
  fun
}

# An environment with the values that `names` have in `home`, less those of base R.
snapshot <- function(names, home, parent, seen = list()) {
  kept <- new.env(parent = parent)
  for (name in unique(names[nzchar(names) & !startsWith(names, "..")])) {
    # The name may be an argument that was not given, in a function around the user's.
    value <- tryCatch(get0(name, home), error = function(e) NULL)
    if (!is.null(value) && !identical(value, get0(name, baseenv(), inherits = FALSE))) {
      kept[[name]] <- if (is.function(value)) frozen(value, seen) else value
    }
  }
  kept
}

# Local variables need no copy, and `<<-` must keep reaching the user's own variable.
assigned_names <- function(code) {
  if (!is.call(code)) {
    return(character())
  }
  head <- if (is.name(code[[1L]])) as.character(code[[1L]]) else ""
  target <- if (head %in% c("<-", "=", "for") && is.name(code[[2L]])) {
    # In `k <- 2 * k` the outer k is read.
    setdiff(as.character(code[[2L]]), all.names(code[[3L]]))
  } else if (head == "<<-") {
    all.vars(code[[2L]])[1L]
  }
  c(target, unlist(lapply(Filter(is.call, as.list(code)), assigned_names)))
}
