# What an R formula means, and who computes it.
#
# The engine computes a formula whose every part it reads as R does: that gives exact derivatives,
# and a saved design keeps the formula. R computes any other, through functions.R and bases.R.
# The engine says what it reads. R adds what it alone knows: the user's functions and variables,
# the types of the columns, and the contrasts.

is_formula <- function(x) inherits(x, "formula")

is_string <- function(x) is.character(x) && length(x) == 1L && !is.na(x)

right_side <- function(formula) formula[[length(formula)]]

code_text <- function(code) {
  attributes(code) <- NULL
  lines <- deparse(code, width.cutoff = 500L, backtick = TRUE, control = "digits17")
  paste(trimws(lines), collapse = " ")
}

call_name <- function(code) {
  if (is.call(code) && is.name(code[[1L]])) as.character(code[[1L]]) else ""
}

formula_home <- function(formula) {
  if (is.null(environment(formula))) globalenv() else environment(formula)
}

# Whether the engine reads an expression as R would in `home`. A `rule` is one of a space.
engine_reads <- function(code, home, columns = NULL, rule = FALSE) {
  !redefines(code, home) && ask_engine("reads_expression", code, columns, rule = rule)
}

ask_engine <- function(question, code, columns, ...) {
  kinds <- if (length(columns) && all_named(columns)) lapply(columns, column_kind)
  call_engine(question, list(text = code_text(code), columns = kinds, ...))
}

# A column's kind, and then its levels.
column_kind <- function(column) {
  kind <- if (is.ordered(column)) {
    "ordered"
  } else if (is.factor(column) || is.character(column)) {
    "category"
  } else if (is.logical(column)) {
    "truth"
  } else if (is.numeric(column)) {
    "number"
  } else {
    "other"
  }
  sequence_of(c(kind, setdiff(levels(column), NA)))
}

# Whether some function that the code calls is not R's own in `home`.
redefines <- function(code, home) {
  for (name in called_names(code)) {
    found <- get0(name, home, mode = "function")
    if (!is.null(found) && !identical(found, get0(name, asNamespace("stats"), mode = "function"))) {
      return(TRUE)
    }
  }
  FALSE
}

called_names <- function(code) {
  names <- all.names(code)
  variables <- all.vars(code, unique = FALSE)
  # A name may be both, as in beta * beta(a, b).
  Filter(function(name) sum(names == name) > sum(variables == name), unique(names))
}

# The named single numbers that `home` holds.
constants_in <- function(names, home) {
  values <- lapply(stats::setNames(nm = names), get0, envir = home)
  Filter(function(value) is.numeric(value) && length(value) == 1L, values)
}

# `context$columns` is NULL if the space is not known yet.
formula_model <- function(formula, context) {
  columns <- context$columns
  others <- setdiff(all.vars(right_side(formula)), names(columns))
  # A linear predictor's coefficients may be named after its factors.
  named <- context$parameters
  coefficients <- is.null(columns) && ("(Intercept)" %in% named || all(others %in% named))
  if (any(others %in% named) && !coefficients) {
    nonlinear_model(without_dot(formula, columns), columns, c(named, names(context$fixed)))
  } else {
    formula <- without_dot(written_out(formula, columns), columns)
    linear_model(formula, context)
  }
}

linear_model <- function(formula, context) {
  terms <- terms_of(formula)
  if (any(vapply(variables_of(terms), call_name, "") %in% c("|", "||"))) {
    stop_compdoe(
      "model is ", code_text(formula), ", which has a random effect; designs are for independent ",
      "observations, so drop the term, or make its groups a factor of the formula"
    )
  }
  fixed <- as.list(context$fixed)
  if (all_named(fixed)) environment(formula) <- list2env(fixed, parent = formula_home(formula))
  variables <- setdiff(all.vars(right_side(formula)), contrast_names(right_side(formula)))
  outside <- workspace_names(variables, formula_home(formula), context$columns)
  factors <- setdiff(variables, outside)
  # A name that nothing explains gets the engine's error, which knows about theta.
  unexplained <- !is.null(context$columns) && !all(factors %in% names(context$columns))
  as_text <- unexplained || has_fixed_term(terms, factors) ||
    plain_formula(formula, terms, context$columns[factors]) &&
      self_contained(outside, formula, context)
  if (as_text) {
    return(code_text(formula))
  }
  linear_basis(formula, factors, context$columns[factors], context$contrasts)
}

# Whether the engine has the value of each name from `outside` the space, and needs no contrasts.
self_contained <- function(outside, formula, context) {
  shared <- c(names(context$fixed), if (identical(get0("pi", formula_home(formula)), pi)) "pi")
  all(outside %in% shared) && is.null(context$contrasts)
}

# NULL if the formula is not a linear one.
terms_of <- function(formula) {
  tryCatch(stats::terms(one_sided(formula), allowDotAsName = TRUE), error = function(e) NULL)
}

variables_of <- function(terms) as.list(attr(terms, "variables"))[-1L]

# The names that take their values from the user's variables. Where the factors are not known,
# only single numbers do.
workspace_names <- function(names, home, columns) {
  if (is.null(columns)) {
    return(names(constants_in(names, home)))
  }
  Filter(function(name) is_value(get0(name, home)), setdiff(names, names(columns)))
}

# Whether the engine's regressors and their names are those of model.matrix().
plain_formula <- function(formula, terms, columns) {
  code <- right_side(formula)
  home <- formula_home(formula)
  # With no space, arithmetic may be a nonlinear mean, which the engine tells once it has theta.
  if (is.null(columns) && engine_reads(code, home)) {
    return(TRUE)
  }
  treatment <- identical(unname(getOption("contrasts")[1L]), "contr.treatment")
  plain <- plain_coding(columns, treatment) && !redefines(code, home)
  # The names that model.matrix() will give them.
  labels <- vapply(variables_of(terms), deparse1, "", backtick = TRUE)
  # The engine is asked in any case, since it refuses x + x^2, where lm() would fit a line.
  ask_engine("reads_terms", code, columns, labels = sequence_of(labels), treatment = treatment) &&
    plain
}

# In C(g, sum) and C(g, contr.sum), the second name is no variable.
contrast_names <- function(code) {
  if (call_name(code) == "C") {
    return(unlist(lapply(as.list(code)[-(1:2)], all.vars)))
  }
  if (is.call(code)) unlist(lapply(as.list(code)[-1L], contrast_names))
}

is_value <- function(x) !is.null(x) && !is.function(x)

# In `y ~ a + b * x`, a and b are parameters that lack values, whatever the workspace holds.
has_fixed_term <- function(terms, factors) {
  varies <- function(term) any(all.vars(term) %in% factors)
  is.null(terms) || !all(vapply(variables_of(terms), varies, NA))
}

one_sided <- function(formula) {
  if (length(formula) == 3L) formula[-2L] else formula
}

# The columns that a dot stands for.
dotted <- function(formula, columns) {
  columns[setdiff(names(columns), if (length(formula) == 3L) all.vars(formula[[2L]]))]
}

without_dot <- function(formula, columns) {
  if (is.null(columns) || !"." %in% all.vars(right_side(formula))) {
    return(formula)
  }
  factors <- lapply(names(dotted(formula, columns)), as.name)
  sum <- call("(", Reduce(function(left, right) call("+", left, right), factors))
  formula[[length(formula)]] <- substituted(right_side(formula), list(. = sum))
  formula
}

# A term that R could not compute may be one that the engine can write out, such as quad(a, b).
written_out <- function(formula, columns) {
  if (is.null(columns)) {
    return(formula)
  }
  for (variable in Filter(function(x) nzchar(call_name(x)), variables_of(terms_of(formula)))) {
    defined <- exists(call_name(variable), formula_home(formula), mode = "function")
    text <- if (!defined || "." %in% all.vars(variable)) {
      ask_engine("terms_for", variable, dotted(formula, columns))
    }
    if (!is.null(text)) {
      terms <- call("(", str2lang(text))
      formula[[length(formula)]] <- rewritten(right_side(formula), function(code) {
        if (identical(code, variable)) terms
      })
    }
  }
  formula
}

substituted <- function(code, values) {
  rewritten(code, function(code) if (is.name(code)) values[[as.character(code)]])
}

# The code with each part replaced for which `change` gives something.
rewritten <- function(code, change) {
  changed <- change(code)
  if (!is.null(changed)) {
    return(changed)
  }
  if (is.call(code)) {
    code[-1L] <- lapply(as.list(code)[-1L], rewritten, change = change)
  }
  code
}

# Whether model.matrix() would code these columns by treatment contrasts, in the engine's order.
plain_coding <- function(columns, treatment) {
  plain <- function(column) {
    is.numeric(column) && !is.object(column) ||
      treatment && is.factor(column) && !is.ordered(column) && is.null(attr(column, "contrasts"))
  }
  all(vapply(columns, plain, NA))
}

nonlinear_model <- function(formula, columns, parameters) {
  mean <- right_side(formula)
  home <- formula_home(formula)
  others <- setdiff(all.vars(mean), parameters)
  factors <- if (is.null(columns)) others else intersect(others, names(columns))
  # A forgotten parameter must not quietly take the value of some variable in the workspace.
  if (!all(others %in% c(factors, "pi")) || engine_reads(mean, home, columns[factors])) {
    return(code_text(formula))
  }
  formula_function(formula, "model", setdiff(factors, "pi"), parameters)
}

# A formula's right side as a function of the points and theta.
formula_function <- function(formula, role, factors, parameters = character()) {
  code <- right_side(formula)
  wanted <- setdiff(all.names(code), c(factors, parameters))
  home <- snapshot(wanted, formula_home(formula), parent = topenv(formula_home(formula)))
  text <- code_text(formula)
  function_entry(
    role, paste("the formula", text),
    text = text, variables = factors, fun = evaluator(code, home), unchecked = TRUE
  )
}

evaluator <- function(code, home) {
  force(code)
  force(home)
  function(points, theta = NULL) {
    value <- eval(code, c(as.list(theta), as.list(points)), home)
    if (length(value) == 1L) rep(value, nrow(points)) else value
  }
}

# A constraint or a cost: an expression in the factors and in the user's own variables.
point_expression <- function(x, role, columns) {
  if (is.function(x)) {
    return(user_function(x, role))
  }
  if (!is_formula(x)) {
    return(x)
  }
  check_one_sided(x, role)
  home <- formula_home(x)
  factors <- names(columns)
  columns <- columns[intersect(factors, all.vars(x))]
  code <- rewritten(x[[2L]], function(code) with_listed_set(code, home, factors))
  constants <- constants_in(setdiff(all.vars(code), factors), home)
  code <- substituted(code, lapply(constants, function(value) call("(", unname(value))))
  others <- Filter(function(name) is_value(get0(name, home)), setdiff(all.vars(code), factors))
  if (!length(others) && engine_reads(code, home, columns, rule = TRUE)) {
    return(code_text(code))
  }
  formula_function(x, role, intersect(all.vars(x), factors))
}

# `x %in% 1:3` or `x %in% allowed` with the values of its set listed; NULL for any other code.
with_listed_set <- function(code, home, factors) {
  if (call_name(code) != "%in%" || any(all.vars(code[[3L]]) %in% factors)) {
    return(NULL)
  }
  set <- tryCatch(eval(code[[3L]], home), error = function(e) NULL)
  if (is.vector(set, "numeric") || is.vector(set, "character")) {
    code[[3L]] <- as.call(c(as.name("c"), sequence_of(set)))
    code
  }
}

# A variance or a target: an expression that the engine reads.
expression_text <- function(x, argument) {
  if (is_formula(x)) {
    check_one_sided(x, argument)
    x <- x[[2L]]
  }
  if (is.expression(x) && length(x) == 1L) x <- x[[1L]]
  if (is.language(x)) code_text(x) else x
}

check_one_sided <- function(formula, argument) {
  if (length(formula) == 3L) {
    stop_compdoe(argument, " is ", code_text(formula), "; write it with nothing left of the ~")
  }
}
