/* No loss, repeat, delay, power cut, race or full disk may leave a tag unable to authenticate. */
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "support/check.h"
#include "support/desk.h"
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const gen2_suite *const paper = &gen2_paper_suite;

/* A run is a chain of messages. Each carries all that its reader knows, so a repeated message
 * forks the run, and runs on one tag race like separate readers. */
typedef enum hop {
    ASK_FOR_QUERY,
    QUERY_TO_READER,
    QUERY_TO_TAG,
    RESPONSE_TO_READER,
    RESPONSE_TO_SERVER,
    NONCE3_TO_READER,
    NONCE3_TO_TAG,
    HOPS,
} hop;

typedef struct message {
    hop hop;
    uint64_t due;
    desk_tag *tag;
    uint16_t handle;
    uint64_t ticket;
    gen2_bits bits;
} message;

enum {
    TAGS = 8,
    MAX_IN_FLIGHT = 256,
    TICKS_BETWEEN_RUNS = 3,
    MAX_DELAY_TICKS = 100,
};

typedef struct world {
    gen2_backend *backend;
    desk_tag tags[TAGS];
    gen2_random random;
    uint64_t now;
    message in_flight[MAX_IN_FLIGHT];
    size_t count;
    uint64_t completed, verdicts[GEN2_VERDICT_STALE + 1];
} world;

static world *make_world(uint64_t seed)
{
    world *w = test_calloc(1, sizeof *w);
    w->backend = desk_backend(NULL, seed);
    w->random = gen2_random_seeded(seed, 1);
    for (size_t i = 0; i < TAGS; i++)
        desk_enroll(&w->tags[i], w->backend, paper, seed * TAGS + i);
    return w;
}

static void end_world(world *w)
{
    for (size_t i = 0; i < TAGS; i++) {
        w->tags[i].writes_fail = false;
        assert_true(desk_authenticate(w->backend, paper, &w->tags[i]));
    }
    gen2_backend_close(w->backend);
    test_free(w);
}

static bool reach_server(world *w, message *m)
{
    gen2_identity identity =
        desk_identify(w->backend, paper, &(gen2_claim){.ticket = m->ticket, .response = m->bits});
    w->verdicts[identity.verdict]++;
    m->bits = identity.grant.confirmation;
    if (identity.verdict == GEN2_VERDICT_IDENTIFIED)
        assert_string_equal(identity.label, m->tag->label);
    return identity.verdict == GEN2_VERDICT_IDENTIFIED;
}

/* Turns the message into the next of its run; false if there is none. */
static bool deliver(world *w, message *m)
{
    switch (m->hop++) {
    case ASK_FOR_QUERY: {
        gen2_challenge challenge = desk_challenge(w->backend, paper);
        m->ticket = challenge.ticket;
        m->bits = challenge.message;
        return true;
    }
    case QUERY_TO_READER:
        desk_singulate(m->tag);
        m->handle = m->tag->handle;
        return true;
    case QUERY_TO_TAG:
        return desk_ask(m->tag, m->handle, &m->bits, &m->bits);
    case RESPONSE_TO_SERVER:
        return reach_server(w, m);
    case NONCE3_TO_TAG:
        w->completed += desk_ask(m->tag, m->handle, &m->bits, &m->bits);
        return false;
    default:
        return true;
    }
}

static void deliver_up_to(world *w, message *m, hop end)
{
    while (m->hop < end && deliver(w, m))
        ;
}

typedef enum fault {
    LOST,
    REPEATED,
    POWER_CUT,
    TAG_WRITE_FAILS,
    FAULTS,
} fault;

static void run_with_fault(world *w, hop at, fault what)
{
    message m = {.tag = &w->tags[0]};
    deliver_up_to(w, &m, at);
    message copy = m;
    if (what == POWER_CUT)
        desk_cut_power(m.tag);
    m.tag->writes_fail = what == TAG_WRITE_FAILS;
    if (what == REPEATED)
        deliver(w, &copy);
    if (what != LOST)
        deliver_up_to(w, &m, HOPS);
    if (what == REPEATED)
        deliver_up_to(w, &copy, HOPS);
}

TEST(every_pair_of_faults_in_successive_runs)
{
    for (unsigned first = 0; first < HOPS * FAULTS; first++) {
        world *w = make_world(first);
        for (unsigned second = 0; second < HOPS * FAULTS; second++) {
            run_with_fault(w, first / FAULTS, first % FAULTS);
            run_with_fault(w, second / FAULTS, second % FAULTS);
            w->tags[0].writes_fail = false;
            assert_true(desk_authenticate(w->backend, paper, &w->tags[0]));
        }
        end_world(w);
    }
}

/* This includes each message of one run being delayed past the whole of another. */
TEST(every_interleaving_of_two_readers)
{
    world *w = make_world(1);
    unsigned orders = 0;
    for (unsigned order = 0; order < 1U << 2 * HOPS; order++) {
        if (__builtin_popcount(order) != HOPS)
            continue;
        message runs[2] = {{.tag = &w->tags[0]}, {.tag = &w->tags[0]}};
        bool alive[2] = {true, true};
        for (unsigned turn = 0; turn < 2 * HOPS; turn++) {
            unsigned who = order >> turn & 1U;
            alive[who] = alive[who] && deliver(w, &runs[who]);
        }
        assert_true(desk_authenticate(w->backend, paper, &w->tags[0]));
        orders++;
    }
    assert_int_equal(orders, 3432);
    assert_true(w->verdicts[GEN2_VERDICT_STALE] > 0);
    end_world(w);
}

static bool chance(world *w, unsigned percent)
{
    return gen2_random_below(&w->random, 100) < percent;
}

static void post(world *w, message m)
{
    for (int copies = chance(w, 10) ? 2 : 1; copies--;) {
        if (chance(w, 20))
            continue;
        m.due = w->now + 1 + (chance(w, 10) ? gen2_random_below(&w->random, MAX_DELAY_TICKS) : 0);
        assert_true(w->count < MAX_IN_FLIGHT);
        w->in_flight[w->count++] = m;
    }
}

static void tick(world *w)
{
    w->now++;
    for (size_t i = w->count; i--;) {
        if (w->in_flight[i].due > w->now)
            continue;
        message m = w->in_flight[i];
        w->in_flight[i] = w->in_flight[--w->count];
        if (chance(w, 2))
            desk_cut_power(m.tag);
        m.tag->writes_fail = chance(w, 2);
        if (deliver(w, &m))
            post(w, m);
    }
}

TEST(a_hundred_thousand_runs_with_a_fifth_of_all_messages_lost)
{
    world *w = make_world(2);
    const char *sanitizers = getenv("GEN2_SANITIZE"); /* they need only a sample */
    const unsigned runs = sanitizers && *sanitizers ? 10000 : 100000;
    for (unsigned run = 0; run < runs; run++) {
        post(w, (message){.tag = &w->tags[gen2_random_below(&w->random, TAGS)]});
        for (int i = 0; i < TICKS_BETWEEN_RUNS; i++)
            tick(w);
    }
    while (w->count)
        tick(w);
    assert_true(w->completed > runs / 10);
    assert_true(w->verdicts[GEN2_VERDICT_STALE] > runs / 100);
    end_world(w);
}

TEST(an_update_never_gives_two_tags_one_pair)
{
    gen2_backend *backend = desk_backend(NULL, 3);
    desk_tag tag;
    desk_enroll(&tag, backend, paper, 1);
    gen2_challenge challenge = desk_challenge(backend, paper);
    gen2_claim claim = desk_claim(&tag, &challenge);
    gen2_grant grant = {0};
    paper->backend->verify(&tag.core.memory.secret, &challenge.message, &claim.response, &grant);
    desk_tag other;
    desk_make_tag(&other, paper, &grant.next_secret, 2);
    gen2_enrollment in_the_way = {.label = other.label, .secret = grant.next_secret};
    assert_int_equal(gen2_backend_enroll(backend, paper, &in_the_way, NULL), GEN2_OK);

    assert_int_equal(desk_identify(backend, paper, &claim).verdict, GEN2_VERDICT_INCONCLUSIVE);
    assert_true(desk_authenticate(backend, paper, &tag));
    assert_true(desk_authenticate(backend, paper, &other));
    gen2_backend_close(backend);
}

/* With n = 16, or a large fleet, a stranger's response fits some tag's older pair now and then. */
TEST(a_false_match_on_the_older_pair_does_not_drop_the_live_one)
{
    gen2_backend *backend = desk_backend(NULL, 9);
    desk_tag tag;
    desk_tag stranger;
    desk_enroll(&tag, backend, paper, 1);
    desk_make_tag(&stranger, paper, &tag.core.memory.secret, 2);
    assert_true(desk_authenticate(backend, paper, &tag));
    for (int match = 0; match < 3; match++) {
        gen2_challenge challenge = desk_challenge(backend, paper);
        gen2_claim claim = desk_claim(&stranger, &challenge);
        assert_int_equal(desk_identify(backend, paper, &claim).verdict, GEN2_VERDICT_IDENTIFIED);
    }
    assert_true(desk_authenticate(backend, paper, &tag));
    gen2_challenge challenge = desk_challenge(backend, paper);
    gen2_claim claim = desk_claim(&stranger, &challenge);
    assert_int_equal(desk_identify(backend, paper, &claim).verdict, GEN2_VERDICT_UNKNOWN);
    gen2_backend_close(backend);
}

typedef struct database {
    char directory[32], path[64];
} database;

static int make_database(void **state)
{
    database *db = *state = test_calloc(1, sizeof *db);
    snprintf(db->directory, sizeof db->directory, "/tmp/gen2-lockout-XXXXXX");
    if (!mkdtemp(db->directory))
        return -1;
    snprintf(db->path, sizeof db->path, "%s/tags.db", db->directory);
    return 0;
}

/* A clean close leaves no journal behind, so the directory must then be empty. */
static int remove_database(void **state)
{
    database *db = *state;
    int failed = unlink(db->path) | rmdir(db->directory);
    test_free(db);
    return failed;
}

static void a_full_disk_gives_no_nonce3(void **state)
{
    const database *db = *state;
    gen2_backend *backend = desk_backend(db->path, 4);
    desk_tag tag;
    desk_enroll(&tag, backend, paper, 1);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    char journal[80];
    snprintf(journal, sizeof journal, "%s-wal", db->path);
    /* The write fails at its first byte, and then ever further into the transaction. */
    for (rlim_t room = 0; room < 12000; room += 1000) {
        gen2_challenge challenge = desk_challenge(backend, paper);
        gen2_claim claim = desk_claim(&tag, &challenge);
        struct stat file;
        assert_int_equal(stat(journal, &file), 0);
        gen2_identity identity;
        gen2_error error;
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){(rlim_t)file.st_size + room, before.rlim_max});
        gen2_status status = gen2_backend_identify(backend, paper, &claim, &identity, &error);
        setrlimit(RLIMIT_FSIZE, &before);
        assert_int_equal(status, GEN2_ERR_SYSTEM);
        assert_contains(error.message, "tags.db");
        assert_int_equal(identity.grant.confirmation.length, 0);
        assert_true(desk_authenticate(backend, paper, &tag));
    }
    gen2_backend_close(backend);
    backend = desk_backend(db->path, 5);
    assert_true(desk_authenticate(backend, paper, &tag));
    gen2_backend_close(backend);
}

static void a_late_request_is_refused_by_another_back_end_on_the_file(void **state)
{
    const database *db = *state;
    gen2_backend *slow = desk_backend(db->path, 6);
    gen2_backend *fast = desk_backend(db->path, 7);
    desk_tag tag;
    desk_enroll(&tag, slow, paper, 1);
    gen2_challenge challenge = desk_challenge(slow, paper);
    gen2_claim late = desk_claim(&tag, &challenge);
    assert_true(desk_authenticate(fast, paper, &tag));
    assert_int_equal(desk_identify(slow, paper, &late).verdict, GEN2_VERDICT_STALE);
    assert_true(desk_authenticate(slow, paper, &tag));
    gen2_backend_close(slow);
    gen2_backend_close(fast);
}

static bool work_alone(const char *path, uint64_t number)
{
    gen2_backend *backend = desk_backend(path, number);
    desk_tag tag;
    desk_enroll(&tag, backend, paper, number);
    bool good = true;
    for (int run = 0; run < 50; run++)
        good = good && desk_authenticate(backend, paper, &tag);
    gen2_backend_close(backend);
    return good;
}

static void count_identifications(void *total, const gen2_enrolled_tag *tag)
{
    *(uint64_t *)total += tag->identifications;
}

static void processes_create_and_share_one_file(void **state)
{
    const database *db = *state;
    for (uint64_t number = 0; number < 3; number++)
        if (fork() == 0)
            _exit(!work_alone(db->path, number));
    for (int status; wait(&status) > 0;)
        assert_int_equal(status, 0);
    gen2_backend *backend = desk_backend(db->path, 8);
    uint64_t total = 0;
    assert_int_equal(gen2_backend_list(backend, count_identifications, &total, NULL), GEN2_OK);
    assert_int_equal(total, 150);
    gen2_backend_close(backend);
}

#define ON_A_FILE(test) cmocka_unit_test_setup_teardown(test, make_database, remove_database)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_pair_of_faults_in_successive_runs),
        cmocka_unit_test(every_interleaving_of_two_readers),
        cmocka_unit_test(a_hundred_thousand_runs_with_a_fifth_of_all_messages_lost),
        cmocka_unit_test(an_update_never_gives_two_tags_one_pair),
        cmocka_unit_test(a_false_match_on_the_older_pair_does_not_drop_the_live_one),
        ON_A_FILE(a_full_disk_gives_no_nonce3),
        ON_A_FILE(a_late_request_is_refused_by_another_back_end_on_the_file),
        ON_A_FILE(processes_create_and_share_one_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
