# Arguments and results cross as serialized bytes, because reticulate's own conversion turns
# some missing values into numbers and, in old releases, cannot read NumPy 2's arrays.
ask_python <- function(task, arguments) {
  request <- serialize(plain(arguments), NULL, version = 2)
  # On its own line: py_to_r() would start a Python of its choice before reading its argument.
  answer <- python_bridge()$answer(task, request)
  reply <- unserialize(reticulate::py_to_r(answer))
  for (message in reply$warnings) warn(message)
  if (!is.null(reply$error)) fail(reply$error$message, kind = reply$error$kind)
  reply$value
}

# Only vectors, and the attributes that say how to read them.
plain <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  if (!typeof(x) %in% c("logical", "integer", "double", "complex", "character", "list")) {
    return(structure(class(x)[[1]], class = "selinfot_foreign"))
  }
  kept <- attributes(x)
  kept <- kept[names(kept) %in% c("names", "dim", "dimnames", "levels", "class", "units")]
  if (is.data.frame(x)) x <- lapply(x, without_cells)
  attributes(x) <- NULL
  if (is.list(x)) x <- lapply(x, plain)
  if (is.character(x)) x <- as_utf8(x)
  attributes(x) <- lapply(kept, plain)
  x
}

# A list column may hold whole models, and is never a feature or a label.
without_cells <- function(column) {
  if (is.list(column)) vector("list", NROW(column)) else column
}

as_utf8 <- function(text) {
  # In the C locale, enc2utf8() would spell out the bytes of text read from a UTF-8 file.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  text <- enc2utf8(text)
  broken <- !validUTF8(text)
  text[broken] <- iconv(text[broken], "UTF-8", "UTF-8", sub = "byte")
  text
}
