#include "auth/net/tls.h"

#include "util/error.h"
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_CREDENTIALS_BYTES = 1 << 20,
};

const char *gen2_tls_reason(unsigned long code)
{
    const char *reason = ERR_reason_error_string(code);
    return reason ? reason : "TLS failed";
}

/* Requests and answers are small and wait for each other, so Nagle's algorithm only delays them.
 * The handshake is the first that we see of a socket which libevent made. */
static void send_at_once(const SSL *ssl, int where, int result)
{
    (void)result;
    int on = 1;
    if (where & SSL_CB_HANDSHAKE_START)
        setsockopt(SSL_get_fd(ssl), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

static gen2_status check_file(const char *path, gen2_error *error)
{
    struct stat file;
    if (stat(path, &file) != 0 || access(path, R_OK) != 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot open %s: %s", path, strerror(errno));
    if (!S_ISREG(file.st_mode) || file.st_size > MAX_CREDENTIALS_BYTES)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not a credentials file", path);
    return GEN2_OK;
}

SSL_CTX *gen2_tls_context(const SSL_METHOD *method, const char *credentials, gen2_error *error)
{
    if (check_file(credentials, error) != GEN2_OK)
        return NULL;
    SSL_CTX *context = SSL_CTX_new(method);
    if (context) /* fail on an encrypted key, and do not prompt */
        SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if (!context || !SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) ||
        !SSL_CTX_use_certificate_chain_file(context, credentials) ||
        !SSL_CTX_use_PrivateKey_file(context, credentials, SSL_FILETYPE_PEM) ||
        !SSL_CTX_check_private_key(context) || !SSL_CTX_load_verify_file(context, credentials)) {
        gen2_error_set(error, GEN2_ERR_INPUT, "%s is not a credentials file: %s", credentials,
                       gen2_tls_reason(ERR_get_error()));
        ERR_clear_error();
        SSL_CTX_free(context);
        return NULL;
    }
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_CTX_set_num_tickets(context, 0); /* every connection shows its certificate */
    SSL_CTX_set_info_callback(context, send_at_once);
    return context;
}
