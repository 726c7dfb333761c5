# libfrac and dfrac, with GCC or Clang. The Python extension is built by toolchain.py instead.
cmake_minimum_required(VERSION 3.16)
file(STRINGS ../fraccodec/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(libfrac VERSION ${version} LANGUAGES C)

include(GNUInstallDirs)
find_package(Threads REQUIRED)
if(MSVC OR (WIN32 AND CMAKE_C_COMPILER_ID STREQUAL "GNU"))
    message(FATAL_ERROR "On Windows, build libfrac with MinGW's Clang or with `zig cc`.")
endif()

# toolchain.py gives the reasons for these flags and for those of the instruction sets.
add_compile_options(-std=gnu11 -ftree-vectorize -fwrapv -fno-math-errno -ffp-contract=off)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_C_FLAGS MATCHES "(^| )-O")
    add_compile_options(-O2)
endif()
set(root ${CMAKE_CURRENT_SOURCE_DIR}/c)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/trained.c)  # as in a source archive
    set(trained trained.c)
else()
    find_package(Python3 3.9 REQUIRED)
    set(trained ${CMAKE_CURRENT_BINARY_DIR}/trained.c)
    file(GLOB tables CONFIGURE_DEPENDS ../fraccodec/format/tables/*.npz)
    add_custom_command(
        OUTPUT ${trained} DEPENDS trained.py ${tables} VERBATIM
        COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/trained.py ${trained})
endif()

file(GLOB scalar CONFIGURE_DEPENDS c/*/*.c)
list(FILTER scalar EXCLUDE REGEX "/(binding|rdo|search)/[^/]*$|trellis.simd.c$")
set(vector ${scalar})
list(FILTER scalar EXCLUDE REGEX "\\.simd\\.c$")
list(FILTER vector INCLUDE REGEX "\\.simd\\.c$")

# An instruction set's files go through the compiler together.
set(units)
function(add_instruction_set name sources)
    set(unit ${CMAKE_CURRENT_BINARY_DIR}/${name}.c)
    list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n")
    string(CONCAT text "#define PATH ${name}\n" ${sources})
    file(GENERATE OUTPUT ${unit} CONTENT "${text}")
    set_source_files_properties(${unit} PROPERTIES COMPILE_OPTIONS "${ARGN}")
    set(units ${units} ${unit} PARENT_SCOPE)
endfunction()

# The compiler is asked, because it may build for another processor than this one.
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" is_x86_64)
check_symbol_exists(__aarch64__ "" is_aarch64)
if(is_x86_64)
    set(avx2 -mavx2 -mfma -mbmi -mbmi2)
    set(avx512 ${avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
    add_instruction_set(avx2 "${vector}" ${avx2})
    add_instruction_set(avx512bw ${root}/postfilter/network.simd.c ${avx512})
    add_instruction_set(avx512 "${vector}" ${avx512} -mavx512vnni)
elseif(is_aarch64)
    add_instruction_set(neon "${vector}")
endif()
add_instruction_set(portable "${vector}" -DPORTABLE)

add_library(objects OBJECT ${units} ${scalar} ${trained})
set_target_properties(objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_compile_definitions(objects PUBLIC DECODER_ONLY PRIVATE FRAC_EXPORTS)
target_compile_options(objects PRIVATE -ffunction-sections)
target_include_directories(objects PUBLIC c)
target_link_libraries(objects PUBLIC Threads::Threads)

add_library(shared SHARED)
target_link_libraries(shared PRIVATE objects)
target_link_options(shared PRIVATE $<IF:$<BOOL:${APPLE}>,-Wl$<COMMA>-dead_strip,-Wl$<COMMA>--gc-sections>)
set_target_properties(shared PROPERTIES OUTPUT_NAME frac VERSION ${version} SOVERSION 1)

# Linked into one object, the static library's inner names cannot clash with a program's.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF" AND CMAKE_OBJCOPY)
    add_custom_command(
        OUTPUT frac.o DEPENDS objects $<TARGET_OBJECTS:objects> COMMAND_EXPAND_LISTS VERBATIM
        COMMAND ${CMAKE_LINKER} -r $<TARGET_OBJECTS:objects> -o frac.o
        COMMAND ${CMAKE_OBJCOPY} --localize-hidden frac.o)
    add_library(static STATIC frac.o)
else()
    add_library(static STATIC $<TARGET_OBJECTS:objects>)
endif()
set_target_properties(static PROPERTIES OUTPUT_NAME frac LINKER_LANGUAGE C)
target_include_directories(static INTERFACE c)
target_link_libraries(static INTERFACE Threads::Threads)

add_executable(dfrac dfrac/dfrac.c dfrac/output.c)
target_link_libraries(dfrac PRIVATE static)

# Its paths start from its own folder, so it is right for any `cmake --install --prefix`.
file(RELATIVE_PATH to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(libfrac.pc.in libfrac.pc @ONLY)
configure_file(c/frac.h frac.h COPYONLY)
install(TARGETS shared static dfrac)
install(FILES c/frac.h TYPE INCLUDE)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/libfrac.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

option(FRAC_FUZZ "Build the libFuzzer target, as `make fuzz-lib` does" OFF)
if(FRAC_FUZZ)
    # Tracing comparisons would take half of the time, and helps only in the parsers.
    list(FILTER scalar EXCLUDE REGEX "/container/[^/]*$")
    set_property(SOURCE ${units} ${scalar} APPEND
        PROPERTY COMPILE_OPTIONS -fno-sanitize-coverage=trace-cmp)
    add_executable(fuzz ../tests/library/fuzz.c)
    target_link_libraries(fuzz PRIVATE objects -fsanitize=fuzzer)
endif()
