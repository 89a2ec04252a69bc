#' Print, summarise and tidy a design
#'
#' A design prints as a tuple: a column for each support point, with the efficiencies and the
#' proven gap under it. If there are intervals, a further line says whether a gap is proven on the
#' whole region, or on the candidates only. In R Markdown and Quarto it prints as a table. Printing
#' needs no Python.
#'
#' A design whose rows were changed, by dplyr or otherwise, is an ordinary data frame and prints as
#' one. To get its efficiencies, give it to [evaluate_design()].
#'
#' @param x,object A design.
#' @param ... Not used.
#' @return `print()` returns `x`, invisibly. `tidy()` returns the rows as an ordinary data frame.
#'
#'   `glance()` returns one row: `combine`; `efficiency`, the combined efficiency; `gap`, such that
#'   the efficiency is proven to be at least `1 - gap` times the best on the candidates; `status`,
#'   which is `"optimal"`, `"unproven"` or `"evaluated"`; `n_support`, `n_candidates`,
#'   `n_parameters`, `method` and `seconds`; and `region_gap`, which is the same as `gap` for the
#'   whole region, or `NA` if that is not proven.
#'
#'   `summary()` returns a list of the data frames `design`, `efficiencies` and `glance`.
#' @examplesIf engine_status()$usable
#' design <- compound_design(~ x + I(x^2), list(x = c(-1, 1)), "DE")
#' design
#' tidy(design)
#' glance(design)
#' summary(design)
#' @export
print.compdoe_design <- function(x, ...) {
  if (is_current(x)) {
    print(tuple_text(x), quote = FALSE, right = TRUE)
    writeLines(c("", strwrap(record_of(x)$footer, getOption("width"), exdent = 2L)))
  } else {
    print(plain_frame(x), ...)
  }
  invisible(x)
}

tuple_text <- function(design) {
  text <- do.call(rbind, lapply(column_text(design), encodeString))
  colnames(text) <- seq_len(ncol(text))
  text
}

# The engine has chosen the digits, so that both languages show the same.
column_text <- function(design) {
  rows <- plain_frame(design)
  rows[] <- Map(
    function(column, cells) {
      if (!is.double(column) || is.object(column)) {
        return(ifelse(is.na(column), "NA", as.character(column)))
      }
      ifelse(is.na(column), "NA", chartr(".", getOption("OutDec"), cells))
    },
    rows, record_of(design)$cells
  )
  rows
}

#' @export
print.compdoe_front <- function(x, ...) {
  print(plain_frame(x), ...)
  invisible(x)
}

#' @rdname print.compdoe_design
#' @export
summary.compdoe_design <- function(object, ...) {
  if (!is_current(object)) {
    return(summary(plain_frame(object), ...))
  }
  structure(
    list(design = tidy(object), efficiencies = efficiencies(object), glance = glance(object)),
    class = "compdoe_summary"
  )
}

#' @export
print.compdoe_summary <- function(x, ...) {
  titles <- c(design = "Support points", efficiencies = "\nCriteria", glance = "\nOverall")
  for (part in names(titles)) {
    writeLines(titles[[part]])
    print(x[[part]], row.names = FALSE, ...)
  }
  invisible(x)
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname print.compdoe_design
#' @method tidy compdoe_design
#' @export
tidy.compdoe_design <- function(x, ...) {
  plain_frame(x)
}

#' @method tidy compdoe_front
#' @export
tidy.compdoe_front <- tidy.compdoe_design

#' @rdname print.compdoe_design
#' @method glance compdoe_design
#' @export
glance.compdoe_design <- function(x, ...) {
  call_engine("glance", list(design = check_result(x, "x")))
}

#' @rawNamespace
#' S3method(knitr::knit_print, compdoe_design, knit_design)
#' S3method(knitr::knit_print, compdoe_front, knit_front)
NULL

knit_design <- function(x, ...) {
  if (!is_current(x)) {
    return(knitr::knit_print(plain_frame(x), ...))
  }
  knit_table(column_text(x), x, record_of(x)$footer)
}

knit_front <- function(x, ...) {
  text <- plain_frame(x)
  text[] <- lapply(text, format, digits = 4L, justify = "none", trim = TRUE)
  knit_table(text, x, character())
}

knit_table <- function(text, rows, notes) {
  align <- ifelse(vapply(rows, is.numeric, NA), "r", "l")
  if (isTRUE(knitr::opts_knit$get("out.format") %in% c("latex", "sweave", "listings", "html"))) {
    # Outside Markdown, kable() escapes the text itself.
    tables <- list(knitr::kable(text, align = align, row.names = FALSE))
    if (length(notes)) tables[[2L]] <- knitr::kable(cbind(notes), col.names = NULL)
    return(knitr::asis_output(paste(unlist(tables), collapse = "\n\n")))
  }
  text[] <- lapply(text, markdown_text)
  table <- knitr::kable(
    text, "pipe",
    align = align, row.names = FALSE, col.names = markdown_text(names(text))
  )
  notes <- paste(markdown_text(trimws(notes)), collapse = "  \n")
  knitr::asis_output(paste(c("", table, "", notes, ""), collapse = "\n"))
}

# A label such as <b> or a_1*b_2 must stay as it is written.
markdown_text <- function(text) {
  text <- gsub("([\\\\`*_{}\\[\\]<>#$~^@&\"'])", "\\\\\\1", text, perl = TRUE)
  gsub("|", "&#124;", gsub("[\r\n]+", " ", text), fixed = TRUE)
}
