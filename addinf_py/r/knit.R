# Renders the document that `addinf run` was given, beside itself, as its Knit button would.
local({
  document <- Sys.getenv("ADDINF_PY_SCRIPT")
  has <- function(package) requireNamespace(package, quietly = TRUE)
  if (!has("knitr")) stop('This document needs install.packages("knitr").', call. = FALSE)
  is_markdown <- grepl("[.]rmd$", document, ignore.case = TRUE)
  if (is_markdown && has("rmarkdown") && rmarkdown::pandoc_available()) {
    rmarkdown::render(document, envir = globalenv())
  } else {
    if (is_markdown) message("Without rmarkdown and pandoc, the output is Markdown.")
    # knitr alone would write an error into the output, and go on.
    knitr::opts_chunk$set(error = FALSE)
    setwd(dirname(document))
    knitr::knit(basename(document), envir = globalenv())
  }
  invisible()
})
