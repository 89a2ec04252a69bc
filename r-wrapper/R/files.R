#' Save a design for R and Python
#'
#' The file is JSON, which both languages open. It holds the whole problem, so every table, plot
#' and report works on the loaded design. It is written in one step, so a failure leaves an older
#' file whole. Loading runs no code from the file, and proves the gap again.
#'
#' A model that R computes (a function, a fitted model, or a formula with `poly()` or the like) is
#' saved as its values at the candidates. To keep the function itself, use [saveRDS()].
#'
#' @param design A design or a Pareto front.
#' @param path The file's name.
#' @return `save_design()` returns `design`, invisibly. `load_design()` returns the design.
#' @examplesIf engine_status()$usable
#' path <- tempfile(fileext = ".json")
#' save_design(compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE"), path)
#' load_design(path)
#' @export
save_design <- function(design, path) {
  check_result(design, classes = result_classes)
  call_engine("save_design", list(design = design, path = path_argument(path)))
  invisible(design)
}

#' @rdname save_design
#' @export
load_design <- function(path) {
  call_engine("load_design", list(path = path_argument(path)))
}

#' Read and write tables of runs
#'
#' `read_runs()` reads candidates or existing runs from a CSV, TSV or Excel file, as a client sent
#' it. It finds the encoding, the separator, the decimal mark and the line of column names. Where
#' the file could be read in two ways, it names the argument that settles it. Comments, rows of
#' units and tables beside the runs are passed over. Totals, means and the like under the table are
#' left out, with a warning. A cell such as `<LOQ` among numbers is read as `NA`, with a warning, so
#' that only a design that uses its column is refused.
#'
#' `write_runs()` writes any table for a spreadsheet. A label such as `=SUM(A1)` stays text, and
#' dates are a workbook's own dates.
#'
#' @param path The file's name. For writing, it ends in `.csv`, `.tsv` or `.xlsx`.
#' @param sheet A sheet's name or number. Needed if several sheets hold tables.
#' @param skip The number of lines above the column names.
#' @param separator The character between fields.
#' @param decimal The decimal mark, `"."` or `","`.
#' @param encoding Such as `"cp1250"`, for a file that has no byte-order mark and is not UTF-8.
#' @param text,numeric Names of columns to keep as labels, and of columns to read as numbers despite
#'   leading zeros.
#' @param columns Names of the columns to read, in this order. Trouble in one of them is an error,
#'   and the others are ignored.
#' @param range The cells to read, such as `"B3:F20"`, with the names in the first row; or whole
#'   columns, such as `"B:F"`. It serves for a text file too.
#' @param table A data frame.
#' @return `read_runs()` returns a data frame. `write_runs()` returns `table`, invisibly.
#' @examplesIf engine_status()$usable
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Doses in stock", "", "id;dose", "007;0,5", "008;12,5"), path)
#' stock <- read_runs(path)
#' stock
#' write_runs(stock, path)
#' readLines(path)
#' @export
read_runs <- function(path, sheet = NULL, skip = NULL, separator = NULL, decimal = NULL,
                      encoding = NULL, text = NULL, numeric = NULL, columns = NULL, range = NULL) {
  arguments <- given_arguments()
  arguments$path <- path_argument(path)
  call_engine("read_runs", arguments)
}

#' @rdname read_runs
#' @export
write_runs <- function(table, path) {
  call_engine("write_runs", list(table = plain_frame(table), path = path_argument(path)))
  invisible(table)
}

#' Write a report for a client
#'
#' The report opens with the recommendation in plain words. Then come the runs, what is gained and
#' lost against other designs, the plots, the proof, the assumptions, a methods paragraph and the
#' code that reproduces the design. In that code, a fit or a formula that R computes is a name for
#' you to supply.
#'
#' @inheritParams efficiencies
#' @param path The file's name: `.html` for one self-contained page, or `.docx` for Word.
#' @param n The number of runs to round the design to. With `existing` runs it is `n_new` by
#'   default; if that rounding is refused, the report gives the shares and a caution.
#' @param title,author,date Text for the head of the report. `date` may be a `Date`.
#' @param notes Paragraphs of your own.
#' @param seed A whole number that fixes the order of the runs.
#' @param sigma The standard deviation of one observation, or of each response as in
#'   [standard_errors()], for a table of standard errors.
#' @param theta Other parameter values to try the design at, as in [robustness()].
#' @return `path`, invisibly.
#' @examplesIf engine_status()$ready
#' design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' write_report(design, tempfile(fileext = ".html"), n = 12, title = "Oven temperature")
#' @export
write_report <- function(design, path, n = NULL, title = NULL, author = NULL, date = NULL,
                         notes = NULL, seed = NULL, sigma = NULL, theta = NULL) {
  paragraphs <- if (is.character(notes)) paste(notes, collapse = "\n\n") else notes
  describe(
    "write_report", design,
    path = path_argument(path), n = n, title = title, author = author,
    date = if (!is.null(date)) format(date), notes = paragraphs, seed = seed, sigma = sigma,
    theta = theta_argument(theta), language = "R", versions = list(R = format(getRversion()))
  )
  invisible(path)
}

# R and Python disagree about `~` on Windows.
path_argument <- function(path) {
  if (!is_string(path) || !nzchar(path)) {
    stop_compdoe("path must be the name of one file, but is ", described(path))
  }
  path.expand(as.character(path))
}
