cmake_minimum_required(VERSION 3.16)
# The module is Python, so there is no compiler; find_package(Gnuradio) would need one.
project(gr-golaycs LANGUAGES NONE)

function(has_gnuradio result python)
  execute_process(COMMAND ${python} -c "from gnuradio import gr"
                  RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${result} FALSE PARENT_SCOPE)
  else()
    set(${result} TRUE PARENT_SCOPE)
  endif()
endfunction()

# An active environment comes first. The python3 on the PATH often lacks GNU Radio.
set(active "")
foreach(variable VIRTUAL_ENV CONDA_PREFIX)
  if(NOT "$ENV{${variable}}" STREQUAL "")
    list(APPEND active "$ENV{${variable}}/bin/python")
  endif()
endforeach()
find_program(PATH_PYTHON python3)
foreach(python ${PYTHON_EXECUTABLE} ${active} /usr/bin/python3 ${PATH_PYTHON})
  has_gnuradio(found ${python})
  if(found OR python STREQUAL "${PYTHON_EXECUTABLE}")
    set(GOLAYCS_PYTHON ${python})
    break()
  endif()
endforeach()
if(NOT found)
  message(FATAL_ERROR "No Python that imports GNU Radio 3.10 was found. "
                      "Install GNU Radio, or name its Python with -DPYTHON_EXECUTABLE=PATH.")
endif()

# An environment imports only from its own prefix.
execute_process(COMMAND ${GOLAYCS_PYTHON} -c [[
import os, sys
if sys.prefix != sys.base_prefix or os.path.isdir(sys.prefix + "/conda-meta"):
    print(sys.prefix, end="")
]] OUTPUT_VARIABLE environment)
if(environment AND CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
  set(CMAKE_INSTALL_PREFIX ${environment} CACHE PATH "Where to install" FORCE)
elseif(environment AND NOT environment STREQUAL CMAKE_INSTALL_PREFIX)
  message(WARNING "${GOLAYCS_PYTHON} does not import from ${CMAKE_INSTALL_PREFIX}. "
                  "To install into its environment, give -DCMAKE_INSTALL_PREFIX=${environment}.")
endif()

# A folder under the prefix that this Python searches, else the usual one.
if(NOT DEFINED GR_PYTHON_DIR)
  execute_process(
    COMMAND ${GOLAYCS_PYTHON} -c [[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
folders = [os.path.relpath(f, prefix) for f in (*site.getsitepackages(), site.getusersitepackages())]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((f for f in folders if f.startswith("lib")), usual), end="")
]] ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE GR_PYTHON_DIR)
endif()

get_filename_component(site ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH site_from_bin ${CMAKE_INSTALL_PREFIX}/bin ${site})
file(WRITE ${CMAKE_BINARY_DIR}/bin/gr-golaycs "#!${GOLAYCS_PYTHON}
import os, sys
sys.path[0] = os.path.normpath(os.path.join(sys.path[0], \"${site_from_bin}\"))
from gnuradio.golaycs.cli import main
sys.exit(main())
")

# An earlier release's files would stay beside these, and its kernels are of no use.
set(package ${site}/gnuradio/golaycs)
install(CODE "file(REMOVE_RECURSE \"\$ENV{DESTDIR}${package}\")")
install(PROGRAMS ${CMAKE_BINARY_DIR}/bin/gr-golaycs DESTINATION bin)
install(DIRECTORY python/golaycs DESTINATION ${GR_PYTHON_DIR}/gnuradio
        FILES_MATCHING PATTERN *.py PATTERN *.txt PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/golaycs
        FILES_MATCHING PATTERN *.grc PATTERN *.py)

# Kernels suit one processor, so a package that is built for other machines gets none.
install(CODE "
  if(\"\$ENV{DESTDIR}\" STREQUAL \"\")
    execute_process(COMMAND \"${CMAKE_INSTALL_PREFIX}/bin/gr-golaycs\" compile RESULT_VARIABLE failed)
    if(failed)
      message(WARNING \"The module is installed, but cannot run yet. See above.\")
    endif()
  endif()")

file(WRITE ${CMAKE_BINARY_DIR}/uninstall.cmake "
file(STRINGS install_manifest.txt files ENCODING UTF-8)
foreach(file \${files})
  message(STATUS \"Removing \$ENV{DESTDIR}\${file}\")
  file(REMOVE \"\$ENV{DESTDIR}\${file}\")
  if(EXISTS \"\$ENV{DESTDIR}\${file}\")
    message(FATAL_ERROR \"That cannot be removed by this user.\")
  endif()
endforeach()
file(REMOVE_RECURSE \"\$ENV{DESTDIR}${package}\")
")
add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P uninstall.cmake VERBATIM)
message(STATUS "Python: ${GOLAYCS_PYTHON}; package in ${site}")
