# Python as the host: what `compdoe.r` calls through rpy2.
#
# reticulate is then never started, since it and rpy2 can crash in one process. Messages travel as
# they do otherwise, but by a function that Python hands over.

python_is_host <- function() !is.null(engine$host)

host_python <- function() engine$host

host_connect <- function(send, python) {
  engine$host <- python
  connect_engine(send)
}

# The message that takes an R object to Python, and the callback that runs its functions.
host_export <- function(x) {
  restore <- hold_session()
  on.exit(restore())
  table <- function_table()
  value <- if (inherits(x, "compdoe_spec")) {
    spec_node(x, list())
  } else if (is_formula(x) || is.function(x) || is_fit(x)) {
    model_argument(x, list())
  } else if (inherits(x, "family")) {
    family_argument(x)
  } else {
    link_argument(x)
  }
  list(encode_message(value, table), table$callback)
}

host_import <- function(message) {
  decode_message(message, function_table())
}

# Errors go back as text: rpy2 would print them, and raise a class of its own.
host_try <- function(name, arguments) {
  tryCatch(
    list(do.call(name, arguments, quote = TRUE), character()),
    error = function(e) list(NULL, conditionMessage(e))
  )
}
