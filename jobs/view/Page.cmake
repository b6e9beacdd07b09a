# Joins the page's sources into one template and embeds it; @DATA@ is filled in at run time.
set(page ${CMAKE_CURRENT_LIST_DIR}/page)
set(scripts trace.js state.js widgets.js envelope.js frames.js detail.js readers.js
  spectrum.js tags.js main.js)
list(TRANSFORM scripts PREPEND ${page}/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  ${page}/page.html ${page}/page.css ${scripts})

file(READ ${page}/page.html html)
file(READ ${page}/page.css style)
set(script "")
foreach(file IN LISTS scripts)
  file(READ ${file} text)
  string(APPEND script "${text}\n")
endforeach()
string(REPLACE "@STYLE@" "${style}" html "${html}")
string(REPLACE "@SCRIPT@" "${script}" html "${html}")

string(HEX "${html}" hex)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
file(CONFIGURE OUTPUT view_template.c
  CONTENT "const unsigned char gen2_view_template[] = {@bytes@ 0};\n" @ONLY)
target_sources(gen2_jobs PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/view_template.c)
