# Running the program. This file also works alone, by source(), with jsonlite installed.

# R puts the system's libraries first, where another Python would load the wrong one of its own.
trialspec_system <- function(program, words, ...) {
  libraries <- Sys.getenv("LD_LIBRARY_PATH")
  if (nzchar(libraries)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = libraries))
    others <- grep("^(/usr)?/lib", strsplit(libraries, ":")[[1]], value = TRUE, invert = TRUE)
    Sys.setenv(LD_LIBRARY_PATH = paste(others, collapse = ":"))
  }
  system2(program[1], shQuote(c(program[-1], words)), ...)
}

# The Python that has the program, once it has been found, and the count of inline figures.
trialspec_found <- new.env()

# The words that start the program. On Windows, pip often leaves its commands off the PATH.
trialspec_program <- function() {
  chosen <- getOption("trialspec.command")
  program <- if (is.null(chosen)) "trialspec" else path.expand(chosen)
  if (nzchar(Sys.which(program[1]))) return(program)
  if (is.null(chosen) && !is.null(trialspec_found$program)) return(trialspec_found$program)
  for (python in if (is.null(chosen)) Filter(nzchar, Sys.which(c("py", "python3", "python")))) {
    program <- c(python, "-m", "trialspec")
    status <- trialspec_system(program, "--version", stdout = FALSE, stderr = FALSE)
    if (status == 0) return(trialspec_found$program <- program)
  }
  stop("trialspec was not found. To install it, get Python 3.11 or later, and run ",
       "`python -m pip install .` in trialspec's folder. If it is installed, set ",
       "options(trialspec.command = ) to its path.", call. = FALSE)
}

# Runs the program, and gives its `status`, the lines that it `printed` and those that it `said`.
trialspec_streams <- function(words, text = NULL, program = trialspec_program()) {
  streams <- c(input = tempfile(), output = tempfile(), errors = tempfile())
  on.exit(unlink(streams))
  writeLines(enc2utf8(as.character(text)), streams[["input"]], useBytes = TRUE)
  status <- trialspec_system(program, words,
    stdin = streams[["input"]], stdout = streams[["output"]], stderr = streams[["errors"]]
  )
  lines <- function(name) readLines(streams[[name]], encoding = "UTF-8")
  list(status = status, printed = lines("output"), said = lines("errors"))
}

# Runs a command on a file or on text. Any JSON that it printed is the `result`.
trialspec_call <- function(command, file, text, args) {
  if (is.null(file) == is.null(text) && command != "new") stop("Give either `file` or `text`.", call. = FALSE)
  # A file's name must not read as an option.
  input <- if (!is.null(file)) sub("^-", "./-", path.expand(file)) else if (!is.null(text)) "-"
  done <- trialspec_streams(c(command, input, args), text)
  if ("--json" %in% args && length(done$printed)) {
    done$result <- jsonlite::parse_json(paste(done$printed, collapse = "\n"))
  }
  # Status 1 with output is a comparison that failed, and the output says which.
  # So does that of `compare`, where some of its files have errors.
  is_partial <- command == "compare" && length(done$printed) && is.null(done$result[["error"]])
  if ((done$status > 1 && !is_partial) || (done$status == 1 && !length(done$printed))) {
    causes <- if (length(done$said)) done$said else trialspec_placed(done$result[["diagnostics"]])
    stop(paste(causes, collapse = "\n"), call. = FALSE)
  }
  said <- trialspec_entries(done$said)
  is_note <- startsWith(said, "Wrote ")
  for (note in said[is_note]) message(note)
  shown <- if (is.null(done$result)) trialspec_shown(done$printed) else trialspec_listed(done$result)
  done$warnings <- trialspec_distinct(c(sub(": (warning|error): ", ": ", said[!is_note]), shown))
  trialspec_warn(done$warnings)
  done
}

trialspec_warn <- function(warnings) for (each in warnings) warning(each, call. = FALSE)

# Each entry of the program's text on one line, without any excerpt. Indented lines continue one.
trialspec_entries <- function(lines) {
  lines <- sub("^  fix:", "", grep("^ +[0-9]* [|]|^$", lines, value = TRUE, invert = TRUE))
  entries <- split(trimws(lines), cumsum(!startsWith(lines, " ")))
  unname(vapply(entries, paste, "", collapse = " "))
}

# The warnings in a summary.
trialspec_shown <- function(printed) {
  printed <- as.character(printed)
  first <- match(TRUE, startsWith(printed, "Warning  "))
  entries <- if (!is.na(first)) trialspec_entries(printed[first:length(printed)])
  gsub("^Warning +| [(][a-z]+ [0-9]+[)]$", "", grep("^Warning  ", entries, value = TRUE))
}

# The warnings in a result, and in each result that it holds.
trialspec_listed <- function(result) {
  own <- if (is.null(result[["warnings"]])) trialspec_placed(result[["diagnostics"]]) else unlist(result$warnings)
  inner <- lapply(c(result[["trials"]], result[["files"]], result[["results"]]), function(part) {
    name <- paste(c(part[["file"]], Filter(nzchar, part[["name"]])), collapse = ", ")
    sprintf("%s%s", if (nzchar(name)) paste0(name, ": ") else "", trialspec_listed(part))
  })
  as.character(c(own, unlist(inner)))
}

# A warning can come both with its place and without. Lines may have been broken at any hyphen.
trialspec_distinct <- function(warnings) {
  bare <- gsub(" ", "", warnings, fixed = TRUE)
  is_repeated <- function(n) any(endsWith(bare[bare != bare[n]], bare[n]))
  warnings[!duplicated(bare) & !vapply(seq_along(bare), is_repeated, TRUE)]
}

trialspec_placed <- function(diagnostics) {
  vapply(diagnostics, function(d) sprintf("%s:%d:%d: %s", d$file, d$line, d$column, d$message), "")
}

# Runs a command on a file or on text, and returns the lines that it printed.
trialspec_run <- function(command, file = NULL, text = NULL, args = character()) {
  trialspec_call(command, file, text, args)$printed
}

# R's arguments as words of the command line. Those without a name come first.
trialspec_words <- function(options) {
  flags <- chartr("_", "-", if (is.null(names(options))) character(length(options)) else names(options))
  words <- Map(function(flag, value) {
    if (is.logical(value)) return(if (isTRUE(value)) paste0("--", flag))
    if (flag %in% c("output", "plot")) value <- path.expand(value)
    if (is.numeric(value)) value <- sprintf("%.15g", value)
    if (nzchar(flag)) paste0("--", flag, "=", value) else value
  }, flags, options)
  unlist(words[order(nzchar(flags))], use.names = FALSE)
}

# `set` or `vary` as words of the command line. The program checks the names and the values.
trialspec_values <- function(option, values) {
  if (!length(values)) return(character())
  if (is.null(names(values)) || !all(nzchar(names(values)))) {
    stop(sprintf("Name each value, as in `%s = list(icc = 0.05)`.", option), call. = FALSE)
  }
  written <- function(value) if (is.numeric(value)) sprintf("%.15g", value) else as.character(value)
  texts <- vapply(as.list(values), function(value) paste(written(value), collapse = ", "), "")
  sprintf("--%s=%s=%s", option, names(values), texts)
}

# Whether a command will print JSON. Most would write it to `output`, in place of what was wanted.
trialspec_prints_json <- function(command, options) {
  if (!is.null(options[["output"]]) && !command %in% c("matrices", "validate")) return(FALSE)
  !command %in% c("emit", "report", "figure", "render", "new", "fmt", "path")
}

# The result of a command as a data frame. Its whole JSON is in attr(, "result").
# Further arguments are the command's options: trialspec("a.trial", "simulate", seed = 1).
# A command that writes a file gives its name, and one that has no JSON gives its lines.
trialspec <- function(file = NULL, command = "power", ..., text = NULL, set = NULL, vary = NULL) {
  options <- Filter(Negate(is.null), list(...))
  if (length(vary) && command == "power") command <- "sweep"
  is_knitting <- isTRUE(getOption("knitr.in.progress"))
  if (is_knitting && command == "paragraph" && is.null(options[["to"]])) options$to <- trialspec_markup()
  if (is_knitting && command == "figure" && is.null(options[["output"]])) {
    return(trialspec_inline(function(path) trialspec(file, command, ..., output = path, text = text, set = set, vary = vary)))
  }
  as_json <- trialspec_prints_json(command, options)
  words <- c(trialspec_words(options), trialspec_values("set", set), trialspec_values("vary", vary))
  done <- trialspec_call(command, file, text, c(words, if (as_json) "--json"))
  if (!as_json) return(if (length(done$printed)) done$printed else invisible(c(options[["output"]], file)[1]))
  result <- done$result
  frame <- structure(trialspec_table(command, result), result = result, warnings = done$warnings)
  if (is_knitting && command == "paragraph") {
    frame$formatted <- NULL
    class(frame) <- c("trialspec_prose", class(frame))
  }
  # Only the package has methods for printing and plotting.
  if (!isNamespace(environment(trialspec))) return(frame)
  input <- list(file = if (!is.null(file)) normalizePath(file), text = text, name = options[["name"]], set = set)
  structure(frame, input = input, class = c("trialspec", class(frame)))
}

# A command's data frame.
trialspec_table <- function(command, result) {
  if (command == "check" && !length(result$diagnostics)) {
    none <- list(severity = "", file = "", line = 0L, column = 0L, code = "", message = "")
    return(trialspec_frame(list(none))[0, ])
  }
  frame <- trialspec_frame(trialspec_records(command, result))
  for (name in if (command == "matrices") c("X", "V", "VCORR", "L")) {
    attr(frame, name) <- do.call(rbind, lapply(result[[name]], unlist))
  }
  if (command == "compare" && !is.null(result[["reported"]])) {
    attr(frame, "reported") <- trialspec_frame(list(trialspec_verdict(result)[-(1:5)]))
  }
  structure(frame, beta = unlist(result[["beta"]]))
}

# What the rows of a command's data frame are.
trialspec_records <- function(command, result) {
  tables <- intersect(c("rows", "trials", "design_effects", "files"), names(result))
  switch(command,
    check = result$diagnostics,
    compare = if (is.null(result[["trials"]])) trialspec_methods(result) else lapply(result$trials, trialspec_verdict),
    information = trialspec_information(result),
    matrices = Map(function(row, x) {
      c(list(cluster = result$cluster, row = row), stats::setNames(x, result$columns))
    }, result$rows, result$X),
    if (length(tables)) result[[tables[1]]] else list(result)
  )
}

# Our answer, and then each method's.
trialspec_methods <- function(result) {
  ours <- c(list(name = "trialspec"), result[c("power", "solved", "design_effect")])
  c(list(ours), result$methods)
}

# One of several trials, with what was found of its reported figure.
trialspec_verdict <- function(trial) {
  found <- trial$reported
  described <- function(matches) if (length(matches)) paste(vapply(matches, `[[`, "", "description"), collapse = " | ")
  c(trial[c("file", "name", "power", "solved", "design_effect")], list(
    reported = found$figure, reported_power = found$power,
    reported_power_rounded_down = found$power_rounded_down, reproduced = found$reproduced,
    by = described(found$by), slips = described(found$slips)
  ))
}

# Each cell; then each whole sequence, which has no period; then each whole period.
trialspec_information <- function(result) {
  part <- function(sequence, period, ratio) {
    name <- paste(c(sequence, sprintf("period %d", period)), collapse = ", ")
    list(sequence = sequence, period = period, information = ratio, essential = name %in% result$essential)
  }
  periods <- seq_along(result$periods)
  cells <- Map(function(name, ratios) Map(part, list(name), periods, ratios), result$names, result$cells)
  c(do.call(c, cells), Map(part, result$names, list(NULL), result$sequences), Map(part, list(NULL), periods, result$periods))
}

# One row a record. Null becomes NA, and an interval becomes two columns.
# Each further test or outcome, and each backend that was compared, has a column for its power.
trialspec_frame <- function(records) {
  rows <- lapply(records, function(record) {
    for (name in grep("_interval$", names(record), value = TRUE)) {
      record[paste0(sub("interval$", "", name), c("low", "high"))] <- record[[name]]
    }
    if (is.list(record$solved)) record$solved <- record$solved$value
    for (test in c(record[["contrasts"]], record[["comparisons"]], record[["outcomes"]])) {
      record[[paste("power:", test$name)]] <- test[["power"]]
    }
    for (name in names(record[["results"]])) record[[paste("power:", name)]] <- record$results[[name]]$power
    Filter(Negate(is.list), record)
  })
  columns <- unique(unlist(lapply(rows, names)))
  cell <- function(row, name) if (is.null(row[[name]])) NA else row[[name]]
  values <- lapply(columns, function(name) unlist(lapply(rows, cell, name)))
  data.frame(stats::setNames(values, columns), check.names = FALSE, stringsAsFactors = FALSE)
}

# The language of the document that is being knitted.
trialspec_markup <- function() {
  switch(knitr::opts_knit$get("out.format"), latex = , sweave = , listings = "latex", html = "html", "markdown")
}

# Has `write` save a figure where knitr keeps the chunk's own, and includes it.
trialspec_inline <- function(write, options = knitr::opts_current$get()) {
  trialspec_found$figures <- sum(trialspec_found$figures, 1)
  name <- paste0("-trialspec-", trialspec_found$figures, if (trialspec_markup() == "latex") ".pdf" else ".png")
  path <- paste0(knitr::fig_path("", options, NULL), name)
  folder <- c(knitr::opts_knit$get("base.dir"), knitr::opts_knit$get("output.dir"))[1]
  whole <- if (grepl("^([/\\\\~]|[A-Za-z]:)", path)) path else file.path(folder, path)
  dir.create(dirname(whole), showWarnings = FALSE, recursive = TRUE)
  write(whole)
  knitr::include_graphics(path, error = FALSE)
}

# A `trial` chunk prints its power, and leaves the data frame in trials$LABEL for inline code.
# The chunk option `command` prints another command's output, and "paragraph" prints prose.
# The option `figure` shows the figure of that name.
# `set`, `vary`, `method`, `replicates` and `seed` are as in trialspec(). With `vary`, the data frame is the grid.
trialspec_engine <- function() {
  if (!requireNamespace("knitr", quietly = TRUE)) return(invisible())
  # A cached chunk would not run: `trials` would stay empty, and a changed CSV file go unseen.
  # knitr holds one hook for an option, so this one calls any that was there.
  earlier <- knitr::opts_hooks$get("engine")
  knitr::opts_hooks$set(engine = function(options) {
    if (is.function(earlier)) options <- earlier(options)
    if (identical(options$engine, "trial")) options$cache <- FALSE
    options
  })
  as_prose <- function(x, inline = FALSE, ...) {
    text <- attr(x, "result")$formatted
    knitr::asis_output(if (inline) gsub("\n+", " ", text) else paste0("\n\n", text, "\n\n"))
  }
  registerS3method("knit_print", "trialspec_prose", as_prose, envir = environment(knitr::knit_print))
  knitr::knit_engines$set(trial = function(options) {
    if (options$eval) trialspec_chunk(options) else knitr::engine_output(options, options$code, NULL)
  })
  invisible()
}

# Its warnings go in the document. They are also signalled, as inline code can quote a hidden chunk.
trialspec_chunk <- function(options) {
  home <- knitr::knit_global()
  if (!exists("trials", home, inherits = FALSE)) home$trials <- list()
  set <- options[["set"]]
  vary <- options[["vary"]]
  how <- if (!is.null(options[["method"]])) options[intersect(c("method", "replicates", "seed"), names(options))]
  if (length(how) && length(vary)) {
    stop('A chunk cannot have both `method` and `vary`. For a simulated grid, use command = "simulate".', call. = FALSE)
  }
  run <- function(...) do.call(trialspec, c(list(..., text = options$code, set = set, vary = vary), how))
  home$trials[[options$label]] <- result <- suppressWarnings(run())
  # All that a chunk shows is of one simulation.
  how$seed <- attr(result, "result")$simulation$seed
  command <- if (is.null(options[["command"]])) "power" else options[["command"]]
  figure <- options[["figure"]]
  if (command == "figure" && is.null(figure)) stop('Name the figure, as in `figure = "diagram"`.', call. = FALSE)
  picture <- if (!is.null(figure)) {
    write <- function(path) run(NULL, "figure", figure, output = path)
    knitr::engine_output(options, out = list(suppressWarnings(trialspec_inline(write, options))))
  }
  done <- if (!is.null(figure) && (command == "figure" || is.null(options[["command"]]))) {
    list()
  } else if (length(vary) && command == "power") {
    list(printed = utils::capture.output(print(result, digits = 3, row.names = FALSE)))
  } else {
    words <- c(trialspec_values("set", set), if (command %in% c("sweep", "simulate")) trialspec_values("vary", vary))
    if (length(how) && command %in% c("power", "paragraph")) words <- c(words, trialspec_words(how))
    if (command == "paragraph") words <- c(words, "--to", trialspec_markup())
    suppressWarnings(trialspec_call(command, NULL, options$code, words))
  }
  warnings <- trialspec_distinct(c(attr(result, "warnings"), done$warnings))
  trialspec_warn(sprintf("Chunk %s: %s", options$label, warnings))
  is_shown <- options$results != "hide" && length(trialspec_shown(done$printed))
  extra <- if (isTRUE(options$warning) && !is_shown && length(warnings)) {
    knitr::engine_output(options, out = lapply(warnings, simpleWarning))
  }
  if (command == "paragraph" && options$results != "hide") {
    options$results <- "asis"
    done$printed <- c("", done$printed, "")
  }
  knitr::engine_output(options, options$code, done$printed, c(picture, extra))
}

.onLoad <- function(libname, pkgname) trialspec_engine()
if (!isNamespace(environment(trialspec))) trialspec_engine()
