#include "auth/net/certificate.h"

#include "auth/net/tls.h"
#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

enum {
    VALID_DAYS = 3650,
    CLOCK_SLACK_DAYS = 1, /* for readers whose clocks are behind */
};

static bool add_extension(X509 *x509, X509 *issuer, int nid, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, x509, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, &context, nid, value);
    bool added = extension && X509_add_ext(x509, extension, -1);
    X509_EXTENSION_free(extension);
    return added;
}

/* The key usages keep a reader from posing as the server, or from signing for others. */
static bool add_role(X509 *x509, const gen2_certificate_request *request)
{
    if (!add_extension(x509, x509, NID_subject_key_identifier, "hash"))
        return false;
    if (!request->issuer)
        return add_extension(x509, x509, NID_basic_constraints, "critical,CA:TRUE,pathlen:0") &&
               add_extension(x509, x509, NID_key_usage, "critical,keyCertSign");
    X509 *issuer = request->issuer->x509;
    const char *names = request->alternative_names;
    return add_extension(x509, issuer, NID_basic_constraints, "critical,CA:FALSE") &&
           add_extension(x509, issuer, NID_authority_key_identifier, "keyid") &&
           add_extension(x509, issuer, NID_key_usage, "critical,digitalSignature") &&
           add_extension(x509, issuer, NID_ext_key_usage, names ? "serverAuth" : "clientAuth") &&
           (!names || add_extension(x509, issuer, NID_subject_alt_name, names));
}

static bool fill_in(const gen2_certificate_request *request, gen2_certificate *made)
{
    X509 *x509 = made->x509;
    const gen2_certificate *issuer = request->issuer ? request->issuer : made;
    uint64_t serial = 0;
    return X509_set_version(x509, X509_VERSION_3) &&
           RAND_bytes((unsigned char *)&serial, sizeof serial) == 1 &&
           ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), serial) &&
           X509_time_adj_ex(X509_getm_notBefore(x509), -CLOCK_SLACK_DAYS, 0, NULL) &&
           X509_time_adj_ex(X509_getm_notAfter(x509), VALID_DAYS, 0, NULL) &&
           X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), "CN", MBSTRING_ASC,
                                      (const unsigned char *)request->name, -1, -1, 0) &&
           X509_set_issuer_name(x509, X509_get_subject_name(issuer->x509)) &&
           X509_set_pubkey(x509, made->key) && add_role(x509, request) &&
           X509_sign(x509, issuer->key, EVP_sha256());
}

gen2_status gen2_certificate_issue(const gen2_certificate_request *request,
                                   gen2_certificate *certificate, gen2_error *error)
{
    *certificate = (gen2_certificate){X509_new(), EVP_EC_gen("P-256")};
    if (certificate->x509 && certificate->key && fill_in(request, certificate))
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot make a certificate for %s: %s", request->name,
                     gen2_tls_reason(ERR_get_error()));
}

gen2_status gen2_certificate_load(const char *path, gen2_certificate *certificate,
                                  gen2_error *error)
{
    *certificate = (gen2_certificate){0};
    FILE *file = fopen(path, "re");
    if (!file)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot open %s: %s", path, strerror(errno));
    certificate->x509 = PEM_read_X509(file, NULL, NULL, NULL);
    certificate->key = PEM_read_PrivateKey(file, NULL, NULL, "");
    fclose(file);
    if (!certificate->x509 || !certificate->key)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s does not hold a certificate and its key", path);
    return GEN2_OK;
}

void gen2_certificate_release(gen2_certificate *certificate)
{
    X509_free(certificate->x509);
    EVP_PKEY_free(certificate->key);
}

gen2_status gen2_certificate_save(const char *path, const gen2_certificate *certificate,
                                  const X509 *issuer, gen2_error *error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", path, strerror(errno));
    BIO *out = BIO_new_fd(fd, BIO_NOCLOSE);
    bool written = out && PEM_write_bio_X509(out, certificate->x509) &&
                   (!issuer || PEM_write_bio_X509(out, issuer)) &&
                   PEM_write_bio_PrivateKey(out, certificate->key, NULL, NULL, 0, NULL, NULL) &&
                   fsync(fd) == 0;
    int cause = errno;
    BIO_free(out);
    close(fd);
    if (written)
        return GEN2_OK;
    unlink(path);
    return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot write %s: %s", path, strerror(cause));
}
