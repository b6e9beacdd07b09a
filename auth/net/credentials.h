/* A directory of credentials for one server and its readers:
 *
 *   authority.pem          signs the others, and is needed only to add readers
 *   server.pem
 *   NAME.pem               for the reader NAME, to be taken to its machine
 *   NAME.SERIAL.allowed    empty; the server serves that reader while this exists
 */
#ifndef GEN2_AUTH_NET_CREDENTIALS_H
#define GEN2_AUTH_NET_CREDENTIALS_H

#include <gen2/base.h>
#include <limits.h>
#include <openssl/x509.h>

#define GEN2_MAX_READER_NAME 64

typedef struct gen2_credentials_request {
    const char *directory;
    const char *const *hosts; /* the server's names and addresses, besides loopback's */
    size_t host_count;
    const char *const *readers;
    size_t reader_count;
} gen2_credentials_request;

/* Makes the readers' files, and whatever else is absent. Never replaces a file. */
gen2_status gen2_credentials_make(const gen2_credentials_request *request, gen2_error *error);

/* Whether the directory has its authority yet. */
bool gen2_credentials_exist(const char *directory);
void gen2_credentials_server_path(const char *directory, char path[PATH_MAX]);
/* Gives the name in a verified certificate, and whether the directory still allows that reader. */
bool gen2_credentials_allow(const char *directory, const X509 *certificate,
                            char name[GEN2_MAX_READER_NAME + 1]);

#endif
