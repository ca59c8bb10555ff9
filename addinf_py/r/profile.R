# Takes the place of the site profile. The stand-in is loaded before the script starts, so that it
# is found whatever the script does to its libraries, and even if the original is installed.
local({
  site <- Sys.getenv("ADDINF_PY_SITE_PROFILE")
  if (!nzchar(site)) site <- file.path(R.home("etc"), "Rprofile.site")
  if (file.exists(site)) source(site)
  library <- Sys.getenv("ADDINF_PY_LIBRARY")
  # A script that sets its own libraries still keeps the site's.
  unlockBinding(".Library.site", baseenv())
  assign(".Library.site", c(.Library.site, library), envir = baseenv())
  .libPaths(c(.libPaths(), library))
  invisible(loadNamespace("AddInf", lib.loc = library))
})
