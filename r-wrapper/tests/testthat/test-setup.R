test_that("engine_status() finds the engine's packages", {
  status <- engine_status()
  expect_true(status$ready)
  expect_identical(
    status$packages$installed[status$packages$package == "numpy"],
    reticulate::import("numpy")$`__version__`
  )
  expect_output(print(status), "ready")
})

test_that("a Python without the packages gets advice, and is not started", {
  bare <- withr::local_tempfile()
  run_python(engine_status()$python, c("-m", "venv", "--without-pip", bare))
  seen <- in_new_session(
    function() {
      error <- tryCatch(optimal_design(~x, list(x = 0:1)), error = identity)
      list(error = error, status = engine_status(), started = reticulate::py_available())
    },
    env = c(RETICULATE_PYTHON = reticulate::virtualenv_python(bare), PYTHONPATH = "")
  )
  expect_s3_class(seen$error, "compdoe_no_engine")
  expect_match(conditionMessage(seen$error), "numpy.*install_engine")
  expect_false(seen$status$usable)
  expect_false(seen$started)
})

test_that("a Python that does not exist gets advice", {
  error <- in_new_session(
    function() tryCatch(optimal_design(~x, list(x = 0:1)), error = identity),
    env = c(RETICULATE_PYTHON = file.path(tempdir(), "absent", "python"))
  )
  expect_s3_class(error, "compdoe_no_engine")
  expect_match(conditionMessage(error), "RETICULATE_PYTHON")
})

test_that("install_engine() refuses what it cannot do, and leaves nothing behind", {
  path <- withr::local_tempfile()
  expect_refused(install_engine(path, extras = "gurobi"), "gurobi")
  expect_refused(install_engine(path, python = file.path(path, "python")), "no Python")
  expect_false(file.exists(path))
})

test_that("Python is run without the system's library folders that R adds", {
  folders <- paste0("/usr/lib/x86_64-linux-gnu:/opt/mine/lib:", R.home("lib"))
  withr::local_envvar(LD_LIBRARY_PATH = folders)
  code <- "import os; print(os.environ['LD_LIBRARY_PATH'])"
  seen <- run_python(engine_status()$python, c("-c", code), stdout = TRUE)
  expect_identical(seen, paste0("/opt/mine/lib:", R.home("lib")))
  expect_identical(Sys.getenv("LD_LIBRARY_PATH"), folders)
})

test_that("a copy built without symbolic links says so", {
  expect_refused(engine_path(withr::local_tempdir()), "symbolic links")
})

test_that("the advice for a bare environment is a call that mends it, however it was chosen", {
  bare <- withr::local_tempfile()
  python <- engine_status()$python
  run_python(python, c("-m", "venv", "--without-pip", bare))
  # In place of a download, this pip lends the environment the packages that the tests run on.
  ask <- c("-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
  site <- run_python(reticulate::virtualenv_python(bare), ask, stdout = TRUE)
  lent <- dirname(reticulate::import("numpy")$`__path__`[[1L]])
  writeLines(
    sprintf("if __name__ == '__main__': print(r'%s', file=open(r'%s/lent.pth', 'w'))", lent, site),
    file.path(site, "pip.py")
  )
  follow <- function() {
    advice <- tryCatch(optimal_design(~x, list(x = 0:1)), compdoe_no_engine = conditionMessage)
    call <- regmatches(advice, regexpr("compdoe::install_engine\\([^)]*\\)", advice))
    if (!grepl("envname", call)) stop(advice)
    said <- tryCatch(eval(str2lang(call)), message = conditionMessage)
    list(said, nrow(optimal_design(~x, list(x = 0:1))))
  }
  withr::local_envvar(RETICULATE_PYTHON = NA, VIRTUAL_ENV = NA, PYTHONPATH = "")
  choices <- c(RETICULATE_PYTHON_ENV = bare)
  choices[["RETICULATE_PYTHON"]] <- reticulate::virtualenv_python(bare)
  for (name in c(names(choices), if (has_py_require()) "VIRTUAL_ENV")) {
    unlink(file.path(site, "lent.pth"))
    seen <- in_new_session(follow, env = c(choices, VIRTUAL_ENV = bare)[name])
    expect_identical(seen, list("The engine is installed.\n", 2L))
  }
})

test_that("a Python that has started is asked only for the packages that it was not asked for", {
  expect_identical(not_requested(NULL), requirements)
  expect_identical(
    setdiff(requirements, not_requested(c("numpy", "Pandas[excel] >= 2", "scipy-stubs"))),
    c("numpy>=1.26", "pandas>=2.1")
  )
})
