# A requirement is always the URL of the source: the bare name on PyPI is not this project's.
# It has no `selinf_ot @` in front, because pip 23 refuses that before a local git URL.

# The `requirement` and `commit` of the Python half that belongs to the R package in `folder`.
# remotes, pak and renv record them in `fields`. Otherwise the package may lie in a clone.
find_origin <- function(fields, folder) {
  field <- function(name) fields[[paste0("Remote", name)]]
  url <- from_start(remote_url(field))
  if (!is.null(url)) {
    revision <- c(field("Sha"), field("Ref"))[1]
    commit <- grep("^[0-9a-f]{7,}$", field("Sha"), value = TRUE)
    return(list(requirement = git_requirement(url, revision), commit = commit))
  }
  paths <- c(field("Url"), sub("^local::", "", field("PkgRef")), folder)
  for (root in Filter(is_project, c(paths, dirname(paths)))) {
    commit <- clone_commit(root)
    requirement <- if (is.null(commit)) file_url(root) else git_requirement(root, commit)
    return(list(requirement = requirement, commit = commit))
  }
  list()
}

# A relative path is from the folder that the installation was started in, which the shell keeps.
from_start <- function(url) {
  moved <- file.path(Sys.getenv("PWD"), url)
  if (isTRUE(is_project(moved))) moved else url
}

remote_url <- function(field) {
  type <- c(field("Type"), "none")[[1]]
  if (type %in% c("github", "gitlab")) {
    host <- gsub("^https?://|/api/v3/?$", "", c(field("Host"), paste0(type, ".com"))[[1]])
    paste("https:/", sub("^api\\.", "", host), field("Username"), field("Repo"), sep = "/")
  } else if (type %in% c("git", "xgit", "git2r")) {
    field("Url")
  }
}

clone_commit <- function(root) {
  if (is_project(root) && file.exists(file.path(root, ".git")) && nzchar(Sys.which("git"))) {
    arguments <- c("-C", shQuote(root), "rev-parse", "HEAD")
    commit <- suppressWarnings(system2("git", arguments, stdout = TRUE, stderr = FALSE))
    if (is.null(attr(commit, "status"))) commit
  }
}

# What to install or declare: the source that set-up was given, while it still fits, or the origin.
# One on this disk that has gone would break the environment that other packages share.
own_requirement <- function() {
  given <- if (prepared_fits()) read_record(prepared_source())
  for (requirement in c(given, origin$requirement)) {
    path <- sub("^(git\\+)?file://(/(?=[A-Za-z]:))?([^@]*).*", "\\3", requirement, perl = TRUE)
    if (path == requirement || file.exists(utils::URLdecode(path))) {
      return(requirement)
    }
  }
  NULL
}

source_requirement <- function(source) {
  if (is_string(source)) {
    if (is_project(source) || utils::file_test("-f", source)) {
      return(file_url(source))
    }
    if (grepl("://|^[^/]+@[^/]+:", source)) {
      return(git_requirement(source))
    }
  }
  fail(
    "`source` must be a clone of the project (the folder with pyproject.toml), a wheel built ",
    "from it, or its git URL, not ", deparse1(source), "."
  )
}

git_requirement <- function(url, revision = NULL) {
  if (!grepl("://", url, fixed = TRUE)) {
    over_ssh <- sub("^([^/]+@[^/:]+):/?", "ssh://\\1/", url)
    url <- if (over_ssh != url) over_ssh else file_url(url)
  }
  paste0("git+", paste(c(sub("^git\\+", "", url), revision), collapse = "@"))
}

file_url <- function(path) {
  path <- normalizePath(path, winslash = "/", mustWork = FALSE)
  escaped <- utils::URLencode(path, reserved = TRUE, repeated = TRUE)
  paste0("file:///", sub("^/", "", gsub("%3A", ":", gsub("%2F", "/", escaped))))
}

is_project <- function(path) {
  file.exists(file.path(path, "pyproject.toml")) && dir.exists(file.path(path, "selinf_ot"))
}
