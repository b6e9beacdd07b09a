pkg_check_modules(AUTH_LIBRARIES REQUIRED IMPORTED_TARGET GLOBAL
  sqlite3 openssl libevent libevent_openssl)
gen2_layer(auth USES gen2_mac PkgConfig::AUTH_LIBRARIES)
