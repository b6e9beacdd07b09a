/* Writing a small file that must never be seen half written, or by other users. */
#ifndef GEN2_UTIL_ATOMIC_FILE_H
#define GEN2_UTIL_ATOMIC_FILE_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* Creates or replaces a regular file, durably and with mode 0600. A failure or a crash leaves the
 * old contents. A symbolic link stays, and its target is replaced. */
gen2_status gen2_write_file_atomically(const char *path, const void *data, size_t size,
                                       gen2_error *error);
/* Finds out beforehand whether the file's folder would let that be done. */
gen2_status gen2_check_file_writable(const char *path, gen2_error *error);

GEN2_END_DECLS
#endif
