# The conditions that the package raises. None carries a call: the message names the argument.

stop_compdoe <- function(..., class = NULL, data = list()) {
  stop(structure(
    c(list(message = paste0(...), call = NULL), data),
    class = c(class, "compdoe_error", "error", "condition")
  ))
}

warn_compdoe <- function(code, ...) {
  warning(warningCondition(paste0(...), code = code, class = c(code, "compdoe_warning")))
}

# Does what R does when the user interrupts it: tells the handlers, then returns to the prompt.
resume_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_compdoe(
      purpose, " needs the package ", package, "; run install.packages(\"", package, "\")"
    )
  }
}

quoted <- function(names) {
  paste0("'", names, "'", collapse = ", ")
}

described <- function(x) {
  if (is.null(x)) "NULL" else paste("an object of class", quoted(class(x)[[1L]]))
}
