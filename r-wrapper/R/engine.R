# The one place where R calls the engine.

# `send(message, callback)` carries a message to the engine and returns its reply. It is
# reticulate's once Python has started, or rpy2's when Python is the host (see host.R).
engine <- new.env(parent = emptyenv())

# Calls the engine's function `name`. NULL arguments are left out, so defaults live in Python.
call_engine <- function(name, arguments = list()) {
  check_plain(arguments)
  restore <- hold_session()
  on.exit(restore())
  table <- function_table()
  request <- list(
    name = name,
    arguments = Filter(Negate(is.null), arguments),
    interactive = interactive()
  )
  message <- encode_message(request, table)
  start_engine()
  reply <- decode_message(engine$send(message, table$callback), table)
  restore()
  report(reply, table)
  reply$value
}

# Returns a function that puts the random seed and the options back. reticulate creates a seed
# where there was none, and a comma as OutDec would get into the names of parameters.
hold_session <- function() {
  session <- globalenv()
  seed <- session$.Random.seed
  options <- options(OutDec = ".")
  held <- TRUE
  function() {
    if (held) {
      held <<- FALSE
      options(options)
      if (!is.null(seed)) {
        assign(".Random.seed", seed, envir = session) # nolint: object_name_linter.
      } else if (!is.null(session$.Random.seed)) {
        rm(".Random.seed", envir = session)
      }
    }
  }
}

# Conditions are raised only here, after Python has returned: a handler that leaves through
# Python's stack would corrupt the interpreter.
report <- function(reply, table) {
  failure <- reply$error
  if (identical(failure$kind, "interrupt")) resume_interrupt()
  for (condition in table$conditions) {
    if (inherits(condition, "warning")) warning(condition) else message(condition)
  }
  for (doubt in reply$warnings) warn_compdoe(doubt$code, doubt$message)
  if (is.null(failure)) {
    return(invisible())
  }
  switch(failure$kind,
    callback = stop(table$error),
    module = stop_no_engine(paste("the Python package", quoted(failure$message), "is missing")),
    internal = stop_compdoe(
      "the engine failed unexpectedly (", failure$message, "). This is a fault of compdoe; ",
      "the condition's element `details` has what a bug report needs",
      class = "compdoe_internal_error", data = list(details = failure$details)
    ),
    stop_compdoe(gsub("not nan\\b", "not NA", gsub("not None\\b", "not NULL", failure$message)))
  )
}
