# Finding, installing and starting Python.

# The dependencies of pyproject.toml and of its `word` extra; a test keeps the two equal.
requirements <- c(
  "numpy>=1.26",
  "scipy>=1.11",
  "pandas>=2.1",
  "cvxpy>=1.6",
  "threadpoolctl>=3.1",
  "tqdm>=4.66",
  "matplotlib>=3.8",
  "jinja2>=3.1",
  "openpyxl>=3.1",
  "mpmath>=1.3",
  "python-docx>=1.1"
)
# Without the others only some features are lost, and each says so when it is used.
essential_packages <- c("numpy", "scipy", "pandas", "threadpoolctl")
oldest_python <- "3.10"
environment_name <- "r-compdoe"

.onLoad <- function(libname, pkgname) {
  engine_path()
  if (has_py_require() && !python_is_host()) {
    py_require <- getExportedValue("reticulate", "py_require")
    requested <- if (reticulate::py_available()) py_require()$packages
    # A failed download must not stop the package from loading; a call says what is lacking.
    try(py_require(not_requested(requested), python_version = paste0(">=", oldest_python)))
  }
}

# Once Python has started, reticulate drops a whole request if it names some package a second
# time, and it has always asked for NumPy itself.
not_requested <- function(requested) {
  name <- function(requirement) tolower(sub("[^[:alnum:]._-].*", "", requirement))
  requirements[!name(requirements) %in% name(requested)]
}

has_py_require <- function() {
  utils::packageVersion("reticulate") >= "1.41"
}

engine_path <- function(root = system.file("python", package = "compdoe")) {
  if (!file.exists(file.path(root, "compdoe", "__init__.py"))) {
    stop_compdoe(
      "this copy of compdoe has no engine, because it was built from a checkout without ",
      "symbolic links (git's default on Windows). Run `Rscript bootstrap.R` in the checkout's ",
      "r-wrapper folder, then install again"
    )
  }
  root
}

start_engine <- function() {
  if (!is.null(engine$send)) {
    return(invisible())
  }
  restore <- hold_session()
  on.exit(restore())
  # Looking before starting matters: a session cannot change its Python once that has started.
  status <- engine_status()
  if (!status$usable) stop_no_engine(status$problem)
  bridge <- tryCatch(
    with_python_choice(reticulate::import_from_path("compdoe.bridge", engine_path())),
    error = function(e) stop_no_engine(paste("Python did not start:", trimws(conditionMessage(e))))
  )
  connect_engine(bridge$call)
}

connect_engine <- function(send) {
  table <- function_table()
  hello <- encode_message(list(name = "about", arguments = list(), interactive = FALSE), table)
  about <- decode_message(send(hello, table$callback), table)$value
  ours <- getNamespaceVersion("compdoe")[[1L]]
  if (!identical(about$version, ours)) {
    stop_compdoe(
      "Python has already imported compdoe ", about$version, ", but the R package is version ",
      ours, "; install the same version of both, and restart"
    )
  }
  engine$send <- send
}

stop_no_engine <- function(problem) {
  stop_compdoe("the engine cannot run: ", problem, ". ", remedy(), class = "compdoe_no_engine")
}

remedy <- function() {
  if (python_is_host()) {
    return("Install what is missing with pip, in the Python that is running R.")
  }
  restart <- if (reticulate::py_available()) ", then restart R"
  config <- tryCatch(chosen_config(), error = function(e) NULL)
  folder <- environment_of(config$python)
  ours <- !is.null(folder) && identical(folder, environment_of(own_python()))
  if (ours || !is_preferred(config)) {
    return(paste0("Run compdoe::install_engine() once", restart, "."))
  }
  reason <- sprintf("This Python is chosen by %s. ", config$forced)
  if (is_mendable(config)) {
    call <- code_text(bquote(compdoe::install_engine(envname = .(folder))))
    return(paste0(reason, "Run ", call, " once", restart, "."))
  }
  paste0(
    reason, if (!is.null(restart)) "Restart R. ",
    "Run Sys.setenv(RETICULATE_PYTHON = compdoe::install_engine()), and set that variable in ",
    "your .Renviron for later sessions."
  )
}

# Whether adding packages to the chosen Python would do. reticulate's own is a shared cache.
is_mendable <- function(config) {
  !is.null(environment_of(config$python)) && !isTRUE(config$ephemeral) &&
    recent_enough(as.character(config$version), oldest_python)
}

# Whether something would still choose the Python after install_engine() has made ours.
is_preferred <- function(config) {
  variables <- c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV", "RETICULATE_PYTHON_FALLBACK")
  any(nzchar(Sys.getenv(variables))) || !all(config$forced %in% c("PATH", "Windows Registry"))
}

# The virtual environment that a Python belongs to, if any.
environment_of <- function(python) {
  folder <- dirname(dirname(as.character(python)))
  if (isTRUE(file.exists(file.path(folder, "pyvenv.cfg")))) normalizePath(folder, "/")
}

own_python <- function() {
  if (reticulate::virtualenv_exists(environment_name)) {
    reticulate::virtualenv_python(environment_name)
  }
}

# reticulate takes the fallback only if the user has chosen no Python. Its older versions would
# otherwise offer to download Miniconda, which lacks our packages.
with_python_choice <- function(code, fallback = own_python()) {
  wanted <- c(RETICULATE_PYTHON_FALLBACK = fallback, RETICULATE_MINICONDA_ENABLED = "FALSE")
  wanted <- wanted[!nzchar(Sys.getenv(names(wanted)))]
  if (length(wanted)) {
    do.call(Sys.setenv, as.list(wanted))
    on.exit(Sys.unsetenv(names(wanted)))
  }
  with_own_libraries(code)
}

# On Linux, R puts the system's library folders on LD_LIBRARY_PATH. A Python from elsewhere (pyenv,
# say) would then load the system's libpython in place of its own, and lose its ssl module. The
# loader looks in those folders anyway, but last.
with_own_libraries <- function(code) {
  before <- Sys.getenv("LD_LIBRARY_PATH")
  folders <- strsplit(before, ":", fixed = TRUE)[[1L]]
  system <- grepl("^(/usr)?/lib(64)?(/[^/]+-linux-[^/]+)?/?$", folders)
  if (any(system)) {
    Sys.setenv(LD_LIBRARY_PATH = paste(folders[!system], collapse = ":"))
    on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
  }
  code
}

run_python <- function(python, arguments, ...) {
  with_own_libraries(system2(python, shQuote(arguments), ...))
}

#' Set up and check the Python engine
#'
#' compdoe computes in Python. The engine itself ships inside this package, and needs Python 3.10
#' or later with NumPy, SciPy, pandas and a few other packages.
#'
#' With reticulate 1.41 or later there is nothing to do: reticulate fetches all of that on first
#' use. With an older one, or to work offline later, run `install_engine()` once. It makes the
#' virtual environment `r-compdoe`, which compdoe then uses unless you have chosen another Python
#' by `RETICULATE_PYTHON`, [reticulate::use_python()] or any other of reticulate's means. If that
#' one lacks a package, the error gives the call that adds it.
#'
#' `engine_status()` says which Python would be used and what it lacks. It starts Python only
#' if reticulate is to fetch one.
#'
#' @param envname The name or path of the virtual environment to make or add to.
#' @param python The Python from which to make the environment. By default, the first on the
#'   `PATH` that is recent enough.
#' @param extras Optional solvers to install too: `"ecos"`, `"mosek"`. MOSEK needs your licence.
#' @return `install_engine()` returns the path of the environment's Python, invisibly.
#'
#'   `engine_status()` returns a list with `ready` (`TRUE` if every feature can run), `usable`
#'   (`TRUE` if designs can be made), `python`, `python_version`, `problem` (`NULL` if there is
#'   none) and `packages`, a data frame with the columns `package`, `needed` and `installed`.
#' @examples
#' engine_status()
#' \dontrun{
#' install_engine()
#' }
#' @export
install_engine <- function(envname = "r-compdoe", python = NULL, extras = character()) {
  optional <- c(ecos = "ecos>=2.0.14", mosek = "mosek>=10")
  if (!all(extras %in% names(optional))) {
    stop_compdoe("extras is ", quoted(extras), "; choose from ", quoted(names(optional)))
  }
  if (!is_string(envname)) stop_compdoe("envname must be one name or path")
  if (!reticulate::virtualenv_exists(envname)) {
    make_environment(envname, suitable_python(python))
  }
  target <- reticulate::virtualenv_python(envname)
  packages <- c(requirements, optional[extras])
  # uv makes its environments without pip.
  if (run_python(target, c("-c", "import pip"), stderr = FALSE) != 0L) {
    run_python(target, c("-m", "ensurepip"))
  }
  if (run_python(target, c("-m", "pip", "install", packages)) != 0L) {
    stop_compdoe("pip could not install the engine's packages into ", target, "; see its output")
  }
  if (will_be_chosen(target)) {
    message("The engine is installed.", if (reticulate::py_available()) " Restart R to use it.")
  } else {
    message("To use this environment, set RETICULATE_PYTHON=", target, " in your .Renviron.")
  }
  invisible(target)
}

will_be_chosen <- function(python) {
  # With no fallback at all, a current reticulate would fetch a Python to answer.
  config <- tryCatch(
    with_python_choice(reticulate::py_discover_config(), c(own_python(), python)[[1L]]),
    error = function(e) NULL
  )
  folder <- environment_of(python)
  by_default <- identical(config$forced, "RETICULATE_PYTHON_FALLBACK") &&
    !nzchar(Sys.getenv("RETICULATE_PYTHON_FALLBACK"))
  identical(folder, environment_of(if (by_default) own_python() else config$python))
}

make_environment <- function(envname, python) {
  named <- basename(envname) == envname
  path <- path.expand(if (named) file.path(reticulate::virtualenv_root(), envname) else envname)
  new <- !file.exists(path)
  if (run_python(python, c("-m", "venv", path)) != 0L) {
    # A half-made environment, without pip, would be taken for a whole one next time.
    if (new) unlink(path, recursive = TRUE)
    stop_compdoe(
      python, " could not make a virtual environment at ", path,
      "; on Debian and Ubuntu, install the system package python3-venv"
    )
  }
}

suitable_python <- function(python) {
  usual <- c("python3", "python", paste0("python3.", 14:10), "py")
  candidates <- if (is.null(python)) Sys.which(usual) else path.expand(python)
  for (candidate in candidates[nzchar(candidates)]) {
    if (recent_enough(installed_versions(candidate)[["python"]], oldest_python)) {
      return(candidate)
    }
  }
  stop_compdoe(
    "no Python ", oldest_python, " or later was found ",
    if (is.null(python)) "on the PATH" else paste("at", python),
    "; install one, for example with reticulate::install_python(), and give its path as `python`"
  )
}
