# What the chosen Python has, learnt in a child process so that none is started in this one.

#' @rdname install_engine
#' @export
engine_status <- function() {
  restore <- hold_session()
  on.exit(restore())
  python <- tryCatch(chosen_python(), error = identity)
  found <- is.character(python)
  versions <- installed_versions(if (found) python)
  packages <- data.frame(
    package = names(versions)[-1L],
    needed = sub(".*>=", "", requirements),
    installed = unname(versions[-1L])
  )
  lacking <- packages$package[!recent_enough(packages$installed, packages$needed)]
  runs <- recent_enough(versions[["python"]], oldest_python)
  problem <- if (!found) {
    conditionMessage(python)
  } else if (!runs) {
    paste(python, "is not Python", oldest_python, "or later")
  } else if (length(lacking)) {
    paste(python, "lacks a recent enough", paste(lacking, collapse = ", "))
  }
  structure(
    list(
      ready = is.null(problem),
      usable = runs && !any(essential_packages %in% lacking),
      python = if (found) python else NA_character_,
      python_version = versions[["python"]],
      problem = problem,
      packages = packages
    ),
    class = "compdoe_status"
  )
}

#' @export
print.compdoe_status <- function(x, ...) {
  if (!is.na(x$python_version)) {
    cat("Python ", x$python_version, " at ", x$python, "\n", sep = "")
    print(x$packages, row.names = FALSE, na.print = "none")
  }
  verdict <- if (x$ready) "The engine is ready." else paste0("Not ready: ", x$problem, ".")
  # The remedy holds a call to copy, which a line break could spoil.
  writeLines(c(strwrap(verdict), if (!x$ready) remedy()))
  invisible(x)
}

chosen_python <- function() {
  if (python_is_host()) host_python() else chosen_config()$python
}

chosen_config <- function() {
  config <- if (reticulate::py_available()) {
    reticulate::py_config()
  } else {
    with_python_choice(reticulate::py_discover_config())
  }
  # The Python that reticulate manages itself does not exist until it is started.
  if (is.null(config) && has_py_require()) config <- with_python_choice(reticulate::py_config())
  if (is.null(config$python)) stop("no Python was found")
  config
}

# The versions of Python and of each requirement, by name; NA for what is absent.
installed_versions <- function(python) {
  packages <- sub(">=.*", "", requirements)
  script <- system.file("python", "versions.py", package = "compdoe")
  lines <- if (!is.null(python)) {
    tryCatch(
      run_python(python, c(script, packages), stdout = TRUE, stderr = FALSE),
      warning = function(w) NULL,
      error = function(e) NULL
    )
  }
  versions <- stats::setNames(sub(".* ", "", lines), sub(" .*", "", lines))
  stats::setNames(versions[c("python", packages)], c("python", packages))
}

recent_enough <- function(installed, needed) {
  release <- numeric_version(sub("^([0-9]+(\\.[0-9]+)*).*", "\\1", installed), strict = FALSE)
  (release >= needed) %in% TRUE
}
