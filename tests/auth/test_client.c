/* A back end opened by URL, while its server idles, dies and comes back. */
#include "auth/net/credentials.h"
#include "auth/net/server.h"
#include "auth/suites/builtin.h"
#include "support/check.h"
#include "support/desk.h"
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define DATABASE "tags.db"
#define TIMEOUT_S 0.5

static const gen2_suite *const paper = &gen2_paper_suite;

static void serve(uint16_t port, int port_pipe)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    gen2_server_config config = {.backend = desk_backend(DATABASE, port),
                                 .credentials = ".",
                                 .address = "127.0.0.1",
                                 .port = port,
                                 .timeout_s = TIMEOUT_S,
                                 .log = gen2_server_log_create(NULL)};
    gen2_server *server = gen2_server_create(&config, NULL);
    port = server ? gen2_server_port(server) : 0;
    if (server && write(port_pipe, &port, sizeof port) == sizeof port)
        pause();
    _exit(1);
}

static pid_t start_server(uint16_t *port)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    pid_t child = fork();
    if (child == 0)
        serve(*port, ends[1]);
    close(ends[1]);
    assert_int_equal(read(ends[0], port, sizeof *port), sizeof *port);
    close(ends[0]);
    return child;
}

static void kill_server(pid_t server)
{
    assert_true(server > 0);
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
}

TEST(a_reader_reconnects_by_itself)
{
    gen2_credentials_request wanted = {".", .readers = (const char *[]){"r"}, .reader_count = 1};
    assert_int_equal(gen2_credentials_make(&wanted, NULL), GEN2_OK);
    gen2_backend *file = desk_backend(DATABASE, 1);
    desk_tag tag;
    desk_enroll(&tag, file, paper, 1);
    gen2_backend_close(file);
    uint16_t port = 0;
    pid_t server = start_server(&port);
    char url[64];
    snprintf(url, sizeof url, "https://127.0.0.1:%u/", port);
    gen2_backend *remote =
        gen2_backend_open(&(gen2_backend_config){.url = url, .credentials = "r.pem"}, NULL);
    assert_non_null(remote);
    assert_true(desk_authenticate(remote, paper, &tag));
    assert_int_equal(gen2_backend_revoke(remote, tag.label, NULL), GEN2_ERR_INPUT);

    usleep((useconds_t)(1.5 * TIMEOUT_S * 1e6));
    gen2_challenge challenge = desk_challenge(remote, paper);
    gen2_claim claim = desk_claim(&tag, &challenge);
    kill_server(server);
    server = start_server(&port);
    assert_int_equal(desk_identify(remote, paper, &claim).verdict, GEN2_VERDICT_STALE);
    assert_true(desk_authenticate(remote, paper, &tag));
    gen2_backend_close(remote);
    kill_server(server);
}

TEST(only_plain_https_urls_are_taken)
{
    static const char *const urls[] = {"",
                                       "server",
                                       "http://server",
                                       "https://",
                                       "https://a:99999",
                                       "https://server/path",
                                       "https://user:password@server"};
    for (size_t i = 0; i < sizeof urls / sizeof *urls; i++) {
        gen2_error error;
        assert_null(gen2_backend_open(&(gen2_backend_config){.url = urls[i]}, &error));
        assert_contains(error.message, "https://HOST[:PORT]");
    }
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)file, (void)kind, (void)place;
    return remove(path);
}

int main(void)
{
    char directory[] = "/tmp/gen2-client-XXXXXX";
    if (!mkdtemp(directory) || chdir(directory) != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reader_reconnects_by_itself),
        cmocka_unit_test(only_plain_https_urls_are_taken),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    nftw(directory, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
    return failures;
}
