/* Makes and reads X.509 certificates with their keys. */
#ifndef GEN2_AUTH_NET_CERTIFICATE_H
#define GEN2_AUTH_NET_CERTIFICATE_H

#include <gen2/base.h>
#include <openssl/x509.h>

typedef struct gen2_certificate {
    X509 *x509;
    EVP_PKEY *key;
} gen2_certificate;

typedef struct gen2_certificate_request {
    const char *name;
    const gen2_certificate *issuer; /* NULL makes an authority */
    const char *alternative_names;  /* a server's, as OpenSSL writes them; NULL for a client */
} gen2_certificate_request;

/* Release the certificate whether or not these succeed. */
gen2_status gen2_certificate_issue(const gen2_certificate_request *request,
                                   gen2_certificate *certificate, gen2_error *error);
gen2_status gen2_certificate_load(const char *path, gen2_certificate *certificate,
                                  gen2_error *error);
void gen2_certificate_release(gen2_certificate *certificate);

/* To a new file of mode 0600, with the issuer's certificate unless that is NULL. */
gen2_status gen2_certificate_save(const char *path, const gen2_certificate *certificate,
                                  const X509 *issuer, gen2_error *error);

#endif
