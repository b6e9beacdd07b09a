/* TLS 1.3 in which each side proves itself with a certificate from one private authority. */
#ifndef GEN2_AUTH_NET_TLS_H
#define GEN2_AUTH_NET_TLS_H

#include <gen2/base.h>
#include <openssl/ssl.h>

/* A credentials file is PEM: the holder's certificate, the authority's, and the holder's key. */
SSL_CTX *gen2_tls_context(const SSL_METHOD *method, const char *credentials, gen2_error *error);
/* OpenSSL's words for an error code. */
const char *gen2_tls_reason(unsigned long code);

#endif
