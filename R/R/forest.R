#' Draw a forest plot of a table's intervals
#'
#' An interval that runs far off the scale ends in an arrow, with its end written beneath it. The
#' intervals are not adjusted for their number. This needs no Python.
#'
#' @param x A result of [wasserstein_table()], or up to 100 of its rows.
#' @param ... Passed to [plot.default()] for the frame, such as `main` and `xlim`.
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' plot(wasserstein_table(len ~ supp | dose, ToothGrowth))
#' @export
plot.wasserstein_table <- function(x, ...) {
  if (!all(forest_columns %in% names(x))) {
    return(NextMethod())
  }
  check_forest(x)
  text <- forest_text(x)
  axis <- forest_axis(x)
  # The labels may take up to half of the figure.
  wanted <- max(graphics::strwidth(text$rows, "inches")) + 0.35
  margins <- replace(graphics::par("mai"), 2, min(wanted, graphics::par("fin")[[1]] / 2))
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  heights <- rev(seq_len(nrow(x)))
  plot_frame(
    list(...),
    xlim = forest_window(x, axis$null), ylim = c(0.4, nrow(x) + 0.6), yaxt = "n", yaxs = "i",
    ylab = "", xlab = axis$label, main = text$title
  )
  graphics::abline(v = axis$null, lty = 3, col = inks[["grey"]])
  # Not axis(), which leaves out labels that would overlap.
  pitch <- graphics::par("pin")[[2]] / nrow(x) / graphics::par("csi")
  size <- min(1, pitch, (margins[[2]] - 0.2) / (wanted - 0.2)) * graphics::par("cex")
  graphics::mtext(text$rows, 2, 0.5, at = heights, las = 1, cex = size)
  for (row in seq_len(nrow(x))) {
    if (is.na(x$conf.low[[row]])) {
      middle <- mean(graphics::par("usr")[1:2])
      graphics::text(middle, heights[[row]], "no result", col = inks[["grey"]], cex = min(1, pitch))
    } else {
      numbers <- unlist(x[row, c("statistic", "conf.low", "conf.high")])
      draw_interval(numbers, heights[[row]], inks[["blue"]])
    }
  }
  invisible(x)
}

forest_columns <- c("group1", "group2", "features", "statistic", "conf.low", "conf.high")

check_forest <- function(table) {
  if (!nrow(table) %in% 1:100) {
    fail(
      "A forest plot shows from 1 to 100 rows, and the table has ", nrow(table), ". Choose some, ",
      "as with `head(table[order(table$p.value), ], 20)`."
    )
  }
  if (all(is.na(table$conf.low))) {
    fail("The table has no intervals to draw.", kind = "not_applicable")
  }
}

# What differs between the rows labels them, and what they share is the title.
forest_text <- function(table) {
  keys <- as.list(table)[seq_len(match("group1", names(table)) - 1)]
  parts <- c(
    Map(function(name, key) paste(name, level_text(key)), names(keys), keys),
    list(paste(table$group1, "vs", table$group2), table$features)
  )
  varying <- lengths(lapply(parts, unique)) > 1
  if (!any(varying)) varying[[length(keys) + 1]] <- TRUE
  parts <- lapply(unname(parts), shortened)
  list(
    rows = do.call(paste, c(parts[varying], sep = ", ")),
    title = toString(vapply(parts[!varying], `[[`, "", 1))
  )
}

forest_axis <- function(table) {
  axis <- attr(table, "axis")
  targets <- unique(axis$labels[unique(table[["method"]])])
  label <- if (length(targets) == 1) targets[[1]]
  list(label = c(label, "Each row's target")[[1]], null = c(axis$null.value, 0)[[1]])
}

shortened <- function(text, most = 40) {
  text <- gsub("[[:space:]]+", " ", text)
  ifelse(nchar(text) > most, paste0(substr(text, 1, most - 3), "..."), text)
}

# Every estimate, and every end that is not far from them.
forest_window <- function(table, null) {
  reach <- 3 * c(table[["std.error"]], NA)[seq_len(nrow(table))]
  # With no standard error to judge an end by, it is shown.
  unjudged <- c(table$conf.low[is.na(reach)], table$conf.high[is.na(reach)])
  core <- c(table$statistic, table$statistic - reach, table$statistic + reach, unjudged)
  core <- range(core[is.finite(core)])
  span <- c(Filter(function(width) width > 0, c(diff(core), abs(core[[2]]))), 1)[[1]]
  ends <- c(table$conf.low, table$conf.high, null)
  shown <- range(core, ends[which(abs(ends - mean(core)) <= 3.5 * span)])
  shown + c(-0.03, 0.03) * max(diff(shown), span)
}

# An end that is off the scale gets an arrow, with its value beneath.
draw_interval <- function(row, height, ink) {
  edges <- graphics::grconvertX(c(0.01, 0.99), "npc")
  ends <- row[c("conf.low", "conf.high")]
  shown <- pmin(pmax(ends, edges[[1]]), edges[[2]])
  graphics::segments(shown[[1]], height, shown[[2]], height, col = ink, lwd = 2)
  graphics::points(row[["statistic"]], height, pch = 19, col = ink)
  for (side in 1:2) {
    beyond <- if (side == 1) ends[ends < edges[[1]]] else ends[ends > edges[[2]]]
    if (length(beyond)) {
      tail <- edges[[side]] + c(1, -1)[[side]] * diff(edges) / 100
      graphics::arrows(tail, height, edges[[side]], height, length = 0.1, col = ink, lwd = 2)
      text <- paste(signif(beyond, 4), collapse = " to ")
      graphics::text(edges[[side]], height, text, adj = c(side - 1, 2), col = ink, cex = 0.8)
    }
  }
}
