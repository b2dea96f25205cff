# What to do when the Python of python_choice() cannot serve. Each step must change the outcome:
# set-up cannot help while something else chooses the Python.
remedy <- function(choice) {
  restart <- if (reticulate::py_available()) " Then restart R."
  if (choice$managed || identical(choice$chooser, by_py_require)) {
    return(paste0(managed_remedy(), restart))
  }
  if (is_prepared(choice$python)) {
    return(paste0("Run `selinfot::", setup_call(), "` to update it.", restart))
  }
  if (is.null(choice$chooser) && is.null(restart)) {
    return(paste0("Run `selinfot::", setup_call(), "` once."))
  }
  paste0(
    c(choice$chooser, "Code that ran earlier")[[1]], " chose the Python at ", choice$python,
    ". Install selinf_ot into it, in a terminal:\n  ", install_command(choice), "\n",
    if (is.null(restart)) "Or, to use another Python, run:" else "Or restart R and first run:",
    "\n  Sys.setenv(RETICULATE_PYTHON = ", other_python(), ")",
    if (!is.null(restart)) "\nAfter installing, restart R too."
  )
}

managed_remedy <- function() {
  if (!is_declared()) {
    return(paste0("Run `selinfot::", setup_call(), "` once."))
  }
  paste0(
    "reticulate builds its environment from what `reticulate::py_require()` lists. To build one ",
    "without it, run `Sys.setenv(RETICULATE_PYTHON = selinfot::", setup_call(TRUE), ")`."
  )
}

other_python <- function() {
  if (can_manage() && is_declared()) "\"managed\"" else paste0("selinfot::", setup_call())
}

setup_call <- function(own = FALSE) {
  source <- if (is.null(own_requirement())) "source = \"path/to/clone\""
  paste0("selinfot_setup(", toString(c(source, if (own) "python = \"python3\"")), ")")
}

# An environment that uv made has no pip. pip would keep another commit of the same version.
install_command <- function(choice) {
  python <- choice$python
  source <- shQuote(c(own_requirement(), "path/to/clone")[[1]])
  if (runs(python, c("-m", "pip", "--version")) || !nzchar(Sys.which("uv"))) {
    pip <- paste(shQuote(python), "-m pip")
    removal <- if (!is.null(choice$folder)) paste(pip, "uninstall -y selinf_ot\n  ")
    paste0(removal, pip, " install ", source)
  } else {
    paste("uv pip install --reinstall-package selinf_ot --python", shQuote(python), source)
  }
}
