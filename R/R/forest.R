# What a forest plot shows, with base graphics or ggplot2: the numbers as `rows`, their `labels` and
# `inks`, the `title`, the `axis` label and the `null` value. It may also have text to go `beside`
# each row, and a `key` of inks that are named by their meanings.
# `shown` holds the table's own rows.
table_forest <- function(table, top = NULL, sort = FALSE) {
  count <- if (is.null(top)) nrow(table) else min(checked_top(top), nrow(table))
  check_forest(table, count)
  axis <- forest_axis(table)
  if (sort || !is.null(top)) table <- table[order(-table$statistic), ]
  text <- forest_text(table, top = count)
  text$title <- with_share(text$title, count, nrow(table))
  table <- utils::head(table, count)
  rows <- data.frame(as.list(table)[intersect(forest_numbers, names(table))])
  forest <- list(
    rows = rows, labels = text$rows, inks = inks[["blue"]], title = text$title, axis = axis$label,
    null = axis$null, shown = plain_table(table)
  )
  reach <- pmax(abs(rows$statistic), standard_errors(rows), 0, na.rm = TRUE)
  units <- stats::ave(reach, table$features, FUN = max)
  # At this ratio of two features' scales, one axis hides the smaller.
  if (max(units) <= 20 * min(units[units > 0], Inf)) {
    return(forest)
  }
  units[units == 0] <- 1
  figures <- lapply(rows, function(numbers) vapply(numbers, format, "", digits = 4))
  beside <- paste0(figures$statistic, " (", figures$conf.low, " to ", figures$conf.high, ")")
  forest$beside <- replace(beside, is.na(rows$conf.low), "")
  forest$rows <- rows / units
  forest$null <- 0
  forest$axis <- paste0(axis$label, ",\nwith each feature on its own scale")
  forest
}

draw_forest <- function(forest, settings) {
  count <- nrow(forest$rows)
  texts <- list(forest$labels, c(forest$beside, ""))
  wanted <- vapply(texts, function(text) max(graphics::strwidth(text, "inches")), 1)
  # The text at the sides shrinks until its lines do not overlap, and take half of the width.
  pitch <- graphics::par("pin")[[2]] / (count + length(forest$key)) / graphics::par("csi")
  size <- min(1, pitch, graphics::par("fin")[[1]] / 2 / sum(wanted))
  before <- graphics::par("mar")
  on.exit(graphics::par(mar = before))
  graphics::par(mai = replace(graphics::par("mai"), c(2, 4), size * wanted + 0.25))
  # The title is centred on the frame, which the labels have pushed aside.
  room <- graphics::par("pin")[[1]] + 2 * min(graphics::par("mai")[c(2, 4)])
  fitting <- 0.95 * room / graphics::strwidth(forest$title, "inches", font = 2)
  keyed <- (length(forest$key) + 0.8) * 0.8 * graphics::par("csi") / graphics::par("pin")[[2]]
  below <- if (length(forest$key) && keyed < 0.5) count * keyed / (1 - keyed) else 0
  plot_frame(
    settings,
    xlim = forest_window(forest$rows, forest$null), ylim = c(0.4 - below, count + 0.6),
    yaxt = "n", yaxs = "i", xaxt = if (is.null(forest$beside)) "s" else "n", ylab = "",
    xlab = forest$axis, main = forest$title, cex.main = min(fitting, graphics::par("cex.main"))
  )
  graphics::abline(v = forest$null, lty = 3, col = inks[["grey"]])
  heights <- rev(seq_len(count))
  # Not axis(), which leaves out labels that would overlap.
  cex <- size * graphics::par("cex")
  graphics::mtext(forest$labels, 2, 0.5, at = heights, las = 1, cex = cex)
  if (!is.null(forest$beside)) {
    graphics::mtext(forest$beside, 4, 0.5, at = heights, las = 1, cex = cex)
    graphics::axis(1, 0)
  }
  lacking <- lacking_results(forest$rows)
  middle <- mean(graphics::par("usr")[1:2])
  graphics::text(middle, heights, lacking, col = inks[["grey"]], cex = min(1, pitch))
  for (row in which(!nzchar(lacking))) {
    draw_interval(unlist(forest$rows[row, ]), heights[[row]], rep_len(forest$inks, count)[[row]])
  }
  draw_key(forest$key, "bottomright")
}

lacking_results <- function(rows) {
  endless <- ifelse(is.infinite(rows$statistic), "no spread within the groups", "")
  ifelse(is.na(rows$statistic), "no result", endless)
}

draw_key <- function(key, place) {
  if (length(key)) graphics::legend(place, names(key), col = key, pch = 19, cex = 0.8, bty = "n")
}

forest_numbers <- c("statistic", "std.error", "conf.low", "conf.high")
forest_columns <- c("group1", "group2", "features", "statistic", "conf.low", "conf.high")

checked_top <- function(top) {
  if (!is.numeric(top) || !isTRUE(top %in% 1:100)) {
    fail("`top` must be a whole number from 1 to 100, not ", deparse1(top), ".")
  }
  top
}

# A title that says so if only the largest rows are drawn.
with_share <- function(title, drawn, total, noun = NULL) {
  counts <- format(c(drawn, total), big.mark = ",", trim = TRUE)
  share <- paste(c("the largest", counts[[1]], "of", counts[[2]], noun), collapse = " ")
  trimws(paste(c(title, if (drawn < total) share), collapse = "\n"))
}

check_forest <- function(table, count) {
  if (!count %in% 1:100) {
    fail(
      "A forest plot shows from 1 to 100 rows, and the table has ", nrow(table), ". Choose some, ",
      "as with `top = 20`. For all pairs of many groups, use `kind = \"matrix\"`."
    )
  }
  if (all(is.na(table$conf.low))) {
    fail("The table has no intervals to draw.", kind = "not_applicable")
  }
}

# What differs between the rows labels the first `top` of them, and what they share is the title.
# `columns` names those of the feature and the two groups.
forest_text <- function(table, columns = c("features", "group1", "group2"), top = nrow(table)) {
  keys <- as.list(table)[seq_len(min(match(columns, names(table))) - 1)]
  features <- table[[columns[[1]]]]
  if (columns[[1]] == "features") features <- counted_features(features)
  parts <- c(
    Map(function(name, key) paste(name, level_text(key)), names(keys), keys),
    pair_parts(paste(table[[columns[[2]]]]), paste(table[[columns[[3]]]])), list(features)
  )
  varying <- lengths(lapply(parts, unique)) > 1
  if (!any(varying)) varying[[length(keys) + 1]] <- TRUE
  parts <- lapply(unname(parts), function(part) shortened(utils::head(part, top)))
  list(
    rows = do.call(paste, c(parts[varying], sep = ", ")),
    title = toString(vapply(parts[!varying], `[[`, "", 1))
  )
}

# A side that every row shares is a part of its own, for the title.
pair_parts <- function(first, second) {
  varies <- lengths(list(unique(first), unique(second))) > 1
  if (varies[[1]] == varies[[2]]) {
    list(paste(first, "vs", second))
  } else if (varies[[1]]) {
    list(first, paste("each vs", second))
  } else {
    list(second, paste(first, "vs each"))
  }
}

# A long list of features as "30 features", unless two lists could then not be told apart.
counted_features <- function(joined) {
  distinct <- unique(as.character(joined))
  counts <- lengths(strsplit(distinct, " + ", fixed = TRUE))
  counted <- paste(format(counts, big.mark = ",", trim = TRUE), "features")
  brief <- ifelse(counts > 2 & nchar(distinct) > 40, counted, distinct)
  if (anyDuplicated(brief)) joined else brief[match(joined, distinct)]
}

forest_axis <- function(table) {
  axis <- attr(table, "axis")
  targets <- unique(axis$labels[unique(table[["method"]])])
  label <- if (length(targets) == 1) targets[[1]]
  list(label = c(label, "Each row's target")[[1]], null = c(axis$null.value, 0)[[1]])
}

# The middle is cut, as long names often differ only at the end.
shortened <- function(text, most = 40) {
  text <- printable(text)
  kept <- (most - 3) %/% 3
  cut <- paste0(substr(text, 1, most - 3 - kept), "...", substring(text, nchar(text) - kept + 1))
  ifelse(nchar(text) > most, cut, text)
}

standard_errors <- function(rows) {
  c(rows[["std.error"]], NA)[seq_len(nrow(rows))]
}

# Every estimate, and every end that is not far from them.
forest_window <- function(table, null) {
  reach <- 3 * standard_errors(table)
  # With no standard error to judge an end by, it is shown.
  unjudged <- c(table$conf.low[is.na(reach)], table$conf.high[is.na(reach)])
  core <- c(table$statistic, table$statistic - reach, table$statistic + reach, unjudged)
  core <- range(core[is.finite(core)], if (!any(is.finite(core))) null)
  span <- c(Filter(function(width) width > 0, c(diff(core), abs(core[[2]]))), 1)[[1]]
  ends <- c(table$conf.low, table$conf.high, null)
  shown <- range(core, ends[which(abs(ends - mean(core)) <= 3.5 * span)])
  shown + c(-0.03, 0.03) * max(diff(shown), span)
}

# An end that is off the scale gets an arrow, with its value beneath.
draw_interval <- function(row, height, ink) {
  edges <- graphics::grconvertX(c(0.01, 0.99), "npc")
  ends <- stats::na.omit(row[c("conf.low", "conf.high")])
  shown <- pmin(pmax(ends, edges[[1]]), edges[[2]])
  graphics::segments(shown[1], height, shown[2], height, col = ink, lwd = 2)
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
