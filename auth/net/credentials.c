#include "auth/net/credentials.h"

#include "auth/net/certificate.h"
#include "util/error.h"
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define AUTHORITY "authority"
#define SERVER "server"
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."

enum {
    MAX_DIRECTORY = PATH_MAX - 2 * GEN2_MAX_READER_NAME, /* leaves room for any file's name */
    MAX_NAMES_TEXT = 4096,
};

static void pem_path(const char *directory, const char *name, char *path)
{
    snprintf(path, PATH_MAX, "%s/%s.pem", directory, name);
}

static bool pem_exists(const char *directory, const char *name)
{
    char path[PATH_MAX];
    pem_path(directory, name, path);
    return access(path, F_OK) == 0;
}

static void permit_path(const char *directory, const char *name, const X509 *x509, char *path)
{
    uint64_t serial = 0;
    ASN1_INTEGER_get_uint64(&serial, X509_get0_serialNumber(x509));
    snprintf(path, PATH_MAX, "%s/%s.%016" PRIX64 ".allowed", directory, name, serial);
}

static bool is_plain_name(const char *name)
{
    return *name && *name != '.' && name[strspn(name, NAME_CHARACTERS)] == '\0';
}

bool gen2_credentials_exist(const char *directory)
{
    return pem_exists(directory, AUTHORITY);
}

void gen2_credentials_server_path(const char *directory, char path[PATH_MAX])
{
    pem_path(directory, SERVER, path);
}

bool gen2_credentials_allow(const char *directory, const X509 *certificate,
                            char name[GEN2_MAX_READER_NAME + 1])
{
    *name = '\0';
    if (!certificate)
        return false;
    X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, name,
                              GEN2_MAX_READER_NAME + 1);
    char path[PATH_MAX];
    permit_path(directory, name, certificate, path);
    return is_plain_name(name) && access(path, F_OK) == 0;
}

static gen2_status check_reader(const gen2_credentials_request *request, size_t index,
                                gen2_error *error)
{
    const char *name = request->readers[index];
    if (!is_plain_name(name) || strlen(name) > GEN2_MAX_READER_NAME ||
        strcmp(name, AUTHORITY) == 0 || strcmp(name, SERVER) == 0)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "a reader's name has up to %d letters, digits and -_. and is neither "
                         "\"" AUTHORITY "\" nor \"" SERVER "\"",
                         GEN2_MAX_READER_NAME);
    for (size_t earlier = 0; earlier < index; earlier++)
        if (strcmp(request->readers[earlier], name) == 0)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "the reader %s is named twice", name);
    if (pem_exists(request->directory, name))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s/%s.pem already exists", request->directory,
                         name);
    return GEN2_OK;
}

static gen2_status list_hosts(const gen2_credentials_request *request, char *names,
                              gen2_error *error)
{
    int length = snprintf(names, MAX_NAMES_TEXT, "DNS:localhost,IP:127.0.0.1,IP:::1");
    for (size_t i = 0; i < request->host_count; i++) {
        const char *host = request->hosts[i];
        struct in6_addr address;
        bool numeric = inet_pton(AF_INET, host, &address) || inet_pton(AF_INET6, host, &address);
        if (!numeric && !is_plain_name(host))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "a host is a DNS name or an IP address");
        length += snprintf(names + length, MAX_NAMES_TEXT - (size_t)length, ",%s:%s",
                           numeric ? "IP" : "DNS", host);
        if (length >= MAX_NAMES_TEXT)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "the hosts' names are too long together");
    }
    return GEN2_OK;
}

static gen2_status check_request(const gen2_credentials_request *request, gen2_error *error)
{
    const char *directory = request->directory;
    if (strlen(directory) > MAX_DIRECTORY)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the directory's path is too long");
    if (pem_exists(directory, SERVER) && request->host_count)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "%s/" SERVER ".pem exists: remove it first to change its hosts",
                         directory);
    if (pem_exists(directory, SERVER) && !pem_exists(directory, AUTHORITY))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "%s/" AUTHORITY ".pem is needed to add a reader to this server",
                         directory);
    gen2_status status = GEN2_OK;
    for (size_t i = 0; i < request->reader_count && status == GEN2_OK; i++)
        status = check_reader(request, i, error);
    return status;
}

static gen2_status find_authority(const char *directory, gen2_certificate *authority,
                                  gen2_error *error)
{
    char path[PATH_MAX];
    pem_path(directory, AUTHORITY, path);
    if (pem_exists(directory, AUTHORITY))
        return gen2_certificate_load(path, authority, error);
    if (mkdir(directory, 0700) != 0 && errno != EEXIST)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", directory, strerror(errno));
    gen2_status status = gen2_certificate_issue(
        &(gen2_certificate_request){.name = "gen2 " AUTHORITY}, authority, error);
    return status == GEN2_OK ? gen2_certificate_save(path, authority, NULL, error) : status;
}

static gen2_status permit(const char *directory, const char *name, const X509 *x509,
                          gen2_error *error)
{
    char path[PATH_MAX];
    permit_path(directory, name, x509, path);
    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot create %s: %s", path, strerror(errno));
    close(fd);
    return GEN2_OK;
}

static gen2_status make_file(const char *directory, gen2_certificate_request request,
                             gen2_error *error)
{
    char path[PATH_MAX];
    pem_path(directory, request.name, path);
    gen2_certificate made;
    gen2_status status = gen2_certificate_issue(&request, &made, error);
    if (status == GEN2_OK)
        status = gen2_certificate_save(path, &made, request.issuer->x509, error);
    if (status == GEN2_OK && !request.alternative_names)
        status = permit(directory, request.name, made.x509, error);
    gen2_certificate_release(&made);
    return status;
}

gen2_status gen2_credentials_make(const gen2_credentials_request *request, gen2_error *error)
{
    const char *directory = request->directory;
    char hosts[MAX_NAMES_TEXT];
    gen2_certificate authority = {0};
    gen2_status status = check_request(request, error);
    if (status == GEN2_OK)
        status = list_hosts(request, hosts, error);
    if (status == GEN2_OK)
        status = find_authority(directory, &authority, error);
    if (status == GEN2_OK && !pem_exists(directory, SERVER))
        status = make_file(directory, (gen2_certificate_request){SERVER, &authority, hosts}, error);
    for (size_t i = 0; i < request->reader_count && status == GEN2_OK; i++)
        status = make_file(
            directory, (gen2_certificate_request){request->readers[i], &authority, NULL}, error);
    gen2_certificate_release(&authority);
    return status;
}
