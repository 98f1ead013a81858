# Writes OUTPUT, a C++ source that holds the files of ASSETS and the library D3.

function(embed name)
  string(APPEND source "const std::string_view ${name} =\n")
  foreach(path ${ARGN})
    file(READ ${path} text)
    string(APPEND source "R\"driftd_asset(${text})driftd_asset\"\n")
  endforeach()
  set(source "${source}\"\"sv;\n" PARENT_SCOPE)
endfunction()

set(source "#include \"daemon/page/assets.hpp\"\nusing namespace std::literals;\n")
string(APPEND source "namespace driftd::page::assets {\n")
# They are one script, in which main.js starts the rest.
file(GLOB scripts ${ASSETS}/*.js)
list(REMOVE_ITEM scripts ${ASSETS}/main.js)
embed(html ${ASSETS}/page.html)
embed(styles ${ASSETS}/page.css)
embed(scripts ${scripts} ${ASSETS}/main.js)
embed(plotting ${D3})
file(WRITE ${OUTPUT} "${source}}\n")
