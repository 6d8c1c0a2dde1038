# Defines the target nystrom_libraries: OpenBLAS and LAPACKE. They come from the
# system if it has both, and otherwise from Debian packages unpacked into the build folder.

include("${CMAKE_CURRENT_LIST_DIR}/DebianPackages.cmake")

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

if(APPLE)
  # Homebrew keeps OpenBLAS off the default paths.
  list(APPEND CMAKE_PREFIX_PATH /opt/homebrew/opt/openblas /usr/local/opt/openblas)
endif()

# Looks afresh for every part, and sets `missing` to the names of those that it did not find.
function(find_libraries)
  foreach(part OPENBLAS_INCLUDE LAPACKE_INCLUDE OPENBLAS LAPACKE)
    unset(NYSTROM_${part} CACHE)
  endforeach()
  # Debian's static archives are position-independent, which cannot be assumed of others.
  if(EXISTS /etc/debian_version)
    set(CMAKE_FIND_LIBRARY_SUFFIXES .a .so)
  endif()
  # openblas_config.h marks OpenBLAS's own cblas.h, which declares the thread controls.
  find_path(NYSTROM_OPENBLAS_INCLUDE openblas_config.h
    PATH_SUFFIXES openblas-pthread openblas)
  find_path(NYSTROM_LAPACKE_INCLUDE lapacke.h PATH_SUFFIXES openblas)
  # The pthread variant: a serial OpenBLAS may not be safe to call from several threads at once.
  find_library(NYSTROM_OPENBLAS NAMES openblasp openblas PATH_SUFFIXES openblas-pthread)
  find_library(NYSTROM_LAPACKE lapacke)

  set(missing "")
  if(NOT NYSTROM_OPENBLAS OR NOT NYSTROM_OPENBLAS_INCLUDE)
    list(APPEND missing OpenBLAS)
  endif()
  # Outside Debian, OpenBLAS usually has LAPACKE inside it.
  if(NOT NYSTROM_LAPACKE_INCLUDE OR (NOT NYSTROM_LAPACKE AND EXISTS /etc/debian_version))
    list(APPEND missing LAPACKE)
  endif()
  set(missing ${missing} PARENT_SCOPE)
endfunction()

# Stops the build with the command that installs the libraries on this system.
function(fail_with_remedy missing)
  set(retry "npm run setup")
  if(NYSTROM_DEBIAN_ARCHITECTURE)
    set(foreign ${NYSTROM_DEBIAN_ARCHITECTURE})
    set(remedy "sudo dpkg --add-architecture ${foreign} && sudo apt-get update"
      "sudo apt-get install libopenblas-pthread-dev:${foreign} liblapacke-dev:${foreign}")
    string(APPEND retry " -- --${foreign}")
  elseif(APPLE)
    set(remedy "brew install openblas")
  elseif(EXISTS /etc/debian_version)
    set(remedy
      "sudo apt-get update && sudo apt-get install libopenblas-dev liblapacke-dev")
  elseif(EXISTS /etc/redhat-release)
    set(remedy "sudo dnf install openblas-devel lapack-devel")
  elseif(EXISTS /etc/arch-release)
    set(remedy "sudo pacman -S blas-openblas")
  elseif(EXISTS /etc/alpine-release)
    set(remedy "sudo apk add openblas-dev")
  else()
    set(remedy "conda install -c conda-forge openblas"
      "export CMAKE_PREFIX_PATH=\"$CONDA_PREFIX\"")
  endif()
  list(JOIN missing ", " names)
  list(JOIN remedy "\n  " commands)
  message(FATAL_ERROR "The addon needs libraries that were not found: ${names}. Run:\n"
    "  ${commands}\n  ${retry}\n"
    "If they are installed in an unusual place, name it in CMAKE_PREFIX_PATH.")
endfunction()

find_libraries()
find_program(NYSTROM_APT_GET apt-get)
if(missing AND NYSTROM_APT_GET AND EXISTS /etc/debian_version)
  set(unpacked "${CMAKE_BINARY_DIR}/libraries")
  if(NOT EXISTS "${unpacked}")
    unpack_debian_packages("${unpacked}" libopenblas-pthread-dev liblapacke-dev)
  endif()
  if(EXISTS "${unpacked}")
    list(PREPEND CMAKE_PREFIX_PATH "${unpacked}/usr")
    find_libraries()
  endif()
endif()
if(missing)
  fail_with_remedy("${missing}")
endif()
message(STATUS "OpenBLAS: ${NYSTROM_OPENBLAS}")

add_library(nystrom_libraries INTERFACE)
target_include_directories(nystrom_libraries SYSTEM INTERFACE
  "${NYSTROM_OPENBLAS_INCLUDE}" "${NYSTROM_LAPACKE_INCLUDE}")
if(NYSTROM_LAPACKE)
  target_link_libraries(nystrom_libraries INTERFACE "${NYSTROM_LAPACKE}")
endif()
# No libgfortran: native/linalg supplies the one function of it that our LAPACK routines call.
target_link_libraries(nystrom_libraries INTERFACE "${NYSTROM_OPENBLAS}" Threads::Threads)

# An OpenBLAS inside the addon can be told which kernels to take: see native/linalg/blas_kernels.cc.
if(NYSTROM_OPENBLAS MATCHES "\\.a$" AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_compile_definitions(nystrom_libraries INTERFACE NYSTROM_WRAPS_GETENV)
  target_link_options(nystrom_libraries INTERFACE "LINKER:--wrap=getenv")
endif()
