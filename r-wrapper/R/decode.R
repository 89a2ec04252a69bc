# A message from the engine -> R values. The reverse of encode.R.

decode_message <- function(message, table) {
  text <- rawToChar(message[[1L]])
  from_tree(jsonlite::parse_json(text), list(buffers = message[-1L], table = table))
}

from_tree <- function(tree, message) {
  if (!is.list(tree)) {
    return(tree)
  }
  fields <- lapply(tree, from_tree, message = message)
  if (is.null(names(tree))) {
    return(if (any(vapply(tree, is_array_node, NA))) fields else simplified(fields))
  }
  if (is.null(tree[["$type"]])) fields else read_node(tree[["$type"]], fields, message)
}

read_node <- function(type, x, message) {
  switch(type,
    bytes = message$buffers[[x$buffer + 1L]],
    array = read_array(x),
    frame = read_frame(x),
    categorical = read_factor(x),
    series = stats::setNames(x$values, x$index),
    dict = stats::setNames(as.list(x$values), x$keys),
    float = c(nan = NA_real_, inf = Inf, "-inf" = -Inf)[[x$text]],
    integer = x$text,
    date = as.Date(x$text),
    time = ,
    clock = ,
    interval = ,
    period = ,
    uuid = x$text,
    decimal = read_decimal(x$text),
    sparse = x$values,
    times = read_times(x),
    duration = ,
    durations = as.difftime(x$seconds, units = "secs"),
    result = new_result(x, message$table),
    stop_compdoe("the engine sent a value of the unknown type ", quoted(type))
  )
}

# An array of one element is no scalar: the columns of a single row keep their own types.
is_array_node <- function(tree) is.list(tree) && identical(tree[["$type"]], "array")

# A list of numbers, of strings or of logicals is a vector.
simplified <- function(items) {
  scalar <- function(item) is.atomic(item) && length(item) == 1L && is.null(attributes(item))
  if (!all(vapply(items, scalar, NA))) {
    return(items)
  }
  modes <- unique(vapply(items, mode, ""))
  if (length(modes) == 1L && modes != "raw") unlist(items) else items
}

read_array <- function(x) {
  size <- prod(x$shape)
  values <- if (is.null(x[["data"]])) {
    listed_values(x$values)
  } else {
    switch(x$dtype,
      float64 = readBin(x$data, "double", size, endian = "little"),
      int64 = readBin(x$data, "integer", size, endian = "little"),
      bool = as.logical(x$data)
    )
  }
  # pandas has only NaN for a missing number.
  if (is.double(values) && anyNA(values)) values[is.na(values)] <- NA
  values[x[["missing"]] + 1L] <- NA
  if (length(x$shape) < 2L) values else aperm(array(values, rev(x$shape)))
}

listed_values <- function(values) {
  if (!is.list(values)) {
    return(values)
  }
  missing <- vapply(values, is.null, NA)
  if (all(missing)) {
    return(rep(NA_character_, length(values)))
  }
  present <- values[!missing]
  # Integers too large for a double arrive as text, and the rest of their column joins them.
  if (any(vapply(present, is.character, NA))) {
    present <- lapply(present, format, digits = 15L, scientific = FALSE, decimal.mark = ".")
  }
  do.call(c, present)[ifelse(missing, NA_integer_, cumsum(!missing))]
}

# A double holds 15 digits. A longer whole number is an id, and stays text.
read_decimal <- function(text) {
  if (grepl("^-?[0-9]{16,}$", text)) text else as.numeric(text)
}

read_frame <- function(x) {
  columns <- stats::setNames(as.list(x$columns), as.character(x$names))
  labelled <- is.character(x[["index"]]) && !anyDuplicated(x$index)
  rows <- if (labelled) x$index else .set_row_names(x$rows)
  structure(columns, row.names = rows, class = "data.frame")
}

read_factor <- function(x) {
  codes <- x$codes + 1L
  codes[codes == 0L] <- NA_integer_
  structure(codes, levels = as.character(x$levels), class = c(if (x$ordered) "ordered", "factor"))
}

read_times <- function(x) {
  times <- as.POSIXct(listed_values(x$values), tz = "UTC", format = "%Y-%m-%dT%H:%M:%OS")
  # R knows zones by name only, and would take "UTC+01:00" to lie west of Greenwich.
  if (isTRUE(x$zone %in% OlsonNames())) attr(times, "tzone") <- x$zone
  times
}
