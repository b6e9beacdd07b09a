pkg_check_modules(AUTH_LIBRARIES REQUIRED IMPORTED_TARGET GLOBAL
  sqlite3 openssl libevent libevent_openssl)
find_library(GEN2_HTTP_PARSER_LIBRARY http_parser REQUIRED) # it has no file for pkg-config
gen2_layer(auth USES gen2_mac PkgConfig::AUTH_LIBRARIES ${GEN2_HTTP_PARSER_LIBRARY})
