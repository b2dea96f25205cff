# A requirement is always the URL of the source: the bare name on PyPI is not this project's.
# It has no `selinf_ot @` in front, because pip 23 refuses that before a local git URL.

# The commit that this R package was installed from, as remotes, pak and renv record it.
recorded_requirement <- function(fields = utils::packageDescription("selinfot")) {
  field <- function(name) fields[[paste0("Remote", name)]]
  type <- c(field("Type"), "none")[[1]]
  revision <- c(field("Sha"), field("Ref"))[1]
  if (type %in% c("github", "gitlab")) {
    host <- gsub("^https?://|/api/v3/?$", "", c(field("Host"), paste0(type, ".com"))[[1]])
    url <- paste("https:/", sub("^api\\.", "", host), field("Username"), field("Repo"), sep = "/")
    return(git_requirement(url, revision))
  }
  if (is.null(field("Url"))) {
    return(NULL)
  }
  if (type %in% c("git", "xgit", "git2r")) {
    return(git_requirement(field("Url"), revision))
  }
  roots <- Filter(is_project, c(field("Url"), dirname(field("Url"))))
  if (type == "local" && length(roots)) file_url(roots[[1]])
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
