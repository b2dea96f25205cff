# Arguments and results cross as serialized bytes, because reticulate's own conversion turns
# some missing values into numbers and, in old releases, cannot read NumPy 2's arrays.
ask_python <- function(task, arguments = list()) {
  request <- serialize(plain(arguments), NULL, version = 2)
  bridge <- python_bridge()
  answer <- without_working_folder(bridge$answer(task, request))
  reply <- unserialize(reticulate::py_to_r(answer))
  for (message in reply$warnings) warn(message)
  if (!is.null(reply$error)) fail(reply$error$message, kind = reply$error$kind)
  reply$value
}

# reticulate has Python search the working folder first, where a user's ot.py would hide POT.
without_working_folder <- function(code) {
  path <- reticulate::import("sys", convert = FALSE)$path
  place <- match("", unlist(reticulate::py_to_r(path)))
  if (!is.na(place)) {
    path$remove("")
    on.exit(path$insert(place - 1L, ""))
  }
  code
}
