#include "auth/backend/backend.h"

#include "auth/backend/database.h"
#include "auth/backend/enroll.h"
#include "auth/backend/identify.h"
#include "auth/net/client.h"
#include "util/error.h"
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_CHALLENGE_LIFE_S 30.0

/* Made at a suite's first search. */
typedef struct suite_aids {
    const gen2_suite *suite;
    void (*destroy_tables)(void *tables);
    gen2_search_aids aids;
    struct suite_aids *next;
} suite_aids;

struct gen2_backend {
    pthread_mutex_t lock;
    pthread_mutex_t queue; /* held by whoever is next for the lock, so that none is passed over */
    gen2_entropy_source entropy;
    gen2_client *client; /* or else the following */
    gen2_store *store;
    suite_aids *aids;
    gen2_tickets tickets;
};

gen2_status gen2_suite_check(const gen2_suite *suite, gen2_error *error)
{
    if (!suite || !suite->name || !*suite->name || strlen(suite->name) > GEN2_MAX_SUITE_NAME)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a suite with a name of 1 to %d bytes is needed",
                         GEN2_MAX_SUITE_NAME);
    const gen2_backend_suite *side = suite->backend;
    const gen2_reader_suite *reader = suite->reader;
    const char *missing = NULL;
    if (!suite->tag)
        missing = "a tag side";
    else if (!side || !side->make_secret || !side->challenge || !side->verify)
        missing = "make_secret, challenge and verify on its back-end side";
    else if (side->search &&
             !(side->search->create && side->search->destroy && side->search->candidates))
        missing = "create, destroy and candidates in its search";
    else if (reader && !(reader->begin && reader->wrap && reader->unwrap))
        missing = "begin, wrap and unwrap on its reader side";
    if (missing)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the %s suite needs %s", suite->name, missing);
    return GEN2_OK;
}

gen2_backend *gen2_backend_open(const gen2_backend_config *config, gen2_error *error)
{
    if (config->path && config->url) {
        gen2_error_set(error, GEN2_ERR_INPUT, "a back end is a file or a server, not both");
        return NULL;
    }
    gen2_backend *backend = gen2_allocate(1, sizeof *backend, error);
    if (!backend)
        return NULL;
    pthread_mutex_init(&backend->lock, NULL);
    pthread_mutex_init(&backend->queue, NULL);
    if (config->seeded)
        backend->entropy = gen2_entropy_seeded(config->seed);
    backend->tickets.life_s =
        config->challenge_life_s > 0 ? config->challenge_life_s : DEFAULT_CHALLENGE_LIFE_S;
    if (config->url)
        backend->client = gen2_client_open(config->url, config->credentials, error);
    else
        backend->store = gen2_store_open(config->path, config->create, error);
    if (backend->client || backend->store)
        return backend;
    gen2_backend_close(backend);
    return NULL;
}

void gen2_backend_close(gen2_backend *backend)
{
    if (!backend)
        return;
    while (backend->aids) {
        suite_aids *first = backend->aids;
        backend->aids = first->next;
        if (first->aids.tables)
            first->destroy_tables(first->aids.tables);
        gen2_key_table_clear(&first->aids.keys);
        free(first);
    }
    gen2_client_close(backend->client);
    gen2_store_close(backend->store);
    pthread_mutex_destroy(&backend->lock);
    pthread_mutex_destroy(&backend->queue);
    free(backend);
}

static void lock(gen2_backend *backend)
{
    pthread_mutex_lock(&backend->queue);
    pthread_mutex_lock(&backend->lock);
    pthread_mutex_unlock(&backend->queue);
}

static gen2_status unlock(gen2_backend *backend, gen2_status status)
{
    pthread_mutex_unlock(&backend->lock);
    return status;
}

/* Takes the lock only on success. */
static gen2_status lock_store(gen2_backend *backend, gen2_error *error)
{
    if (!backend->store)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "tags are enrolled, listed and revoked on the server's database file");
    lock(backend);
    return GEN2_OK;
}

gen2_status gen2_backend_enroll(gen2_backend *backend, const gen2_suite *suite,
                                gen2_enrollment *tag, gen2_error *error)
{
    gen2_status status = gen2_suite_check(suite, error);
    if (status != GEN2_OK || (status = lock_store(backend, error)) != GEN2_OK)
        return status;
    return unlock(backend, gen2_enroll(backend->store, &backend->entropy, suite, tag, error));
}

gen2_status gen2_backend_revoke(gen2_backend *backend, const char *label, gen2_error *error)
{
    gen2_status status = gen2_label_check(label, error);
    if (status != GEN2_OK || (status = lock_store(backend, error)) != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_revoke(backend->store, label, error));
}

typedef gen2_status record_change(gen2_store *store, const char *label, const gen2_suite *suite,
                                  const gen2_secret *secret, gen2_error *error);

static gen2_status change_record(gen2_backend *backend, record_change *change, const char *label,
                                 const gen2_suite *suite, const gen2_secret *secret,
                                 gen2_error *error)
{
    gen2_status status = gen2_label_check(label, error);
    if (status != GEN2_OK || (status = lock_store(backend, error)) != GEN2_OK)
        return status;
    gen2_store *store = backend->store;
    if ((status = gen2_store_begin(store, error)) == GEN2_OK)
        status = gen2_store_end(store, change(store, label, suite, secret, error), error);
    return unlock(backend, status);
}

gen2_status gen2_backend_reinstate(gen2_backend *backend, const char *label,
                                   const gen2_suite *suite, const gen2_secret *secret,
                                   gen2_error *error)
{
    return change_record(backend, gen2_reinstate, label, suite, secret, error);
}

gen2_status gen2_backend_resync(gen2_backend *backend, const char *label, const gen2_suite *suite,
                                const gen2_secret *secret, gen2_error *error)
{
    if (suite->backend->make_secret == gen2_key_make)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "a key of the %s suite never changes, so its tag cannot be out of step",
                         suite->name);
    return change_record(backend, gen2_resync, label, suite, secret, error);
}

gen2_status gen2_backend_list(gen2_backend *backend, gen2_enrolled_tag_visitor *visit,
                              void *context, gen2_error *error)
{
    gen2_status status = lock_store(backend, error);
    if (status != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_list(backend->store, visit, context, error));
}

gen2_status gen2_backend_begin_batch(gen2_backend *backend, gen2_error *error)
{
    gen2_status status = lock_store(backend, error);
    if (status != GEN2_OK)
        return status;
    return unlock(backend, gen2_store_begin(backend->store, error));
}

gen2_status gen2_backend_end_batch(gen2_backend *backend, gen2_status status, gen2_error *error)
{
    lock(backend);
    status = gen2_store_end(backend->store, status, error);
    /* A search within the batch may have loaded keys that are now gone. */
    for (suite_aids *known = backend->aids; known && status != GEN2_OK; known = known->next)
        gen2_key_table_clear(&known->aids.keys);
    return unlock(backend, status);
}

gen2_status gen2_backend_entropy(gen2_backend *backend, gen2_entropy *entropy, gen2_error *error)
{
    lock(backend);
    return unlock(backend, gen2_entropy_draw(&backend->entropy, entropy, error));
}

static gen2_status issue(gen2_backend *backend, const gen2_suite *suite, gen2_challenge *challenge,
                         gen2_error *error)
{
    gen2_fleet fleet;
    gen2_entropy for_suite;
    gen2_entropy for_ticket;
    gen2_status status = gen2_store_fleet(backend->store, suite->name, &fleet, error);
    if (status == GEN2_OK)
        status = gen2_entropy_draw(&backend->entropy, &for_suite, error);
    if (status == GEN2_OK)
        status = gen2_entropy_draw(&backend->entropy, &for_ticket, error);
    if (status != GEN2_OK)
        return status;
    gen2_ticket ticket = {.suite = suite, .updates = fleet.updates};
    suite->backend->challenge(&for_suite, &ticket.challenge);
    uint64_t random;
    memcpy(&random, for_ticket.bytes, sizeof random);
    challenge->ticket = gen2_tickets_issue(&backend->tickets, ticket, random);
    challenge->message = ticket.challenge;
    return GEN2_OK;
}

gen2_status gen2_backend_challenge(gen2_backend *backend, const gen2_suite *suite,
                                   gen2_challenge *challenge, gen2_error *error)
{
    lock(backend);
    if (backend->client)
        return unlock(backend,
                      gen2_client_challenge(backend->client, suite->name, challenge, error));
    return unlock(backend, issue(backend, suite, challenge, error));
}

static gen2_search_aids *aids_for(gen2_backend *backend, const gen2_suite *suite, gen2_error *error)
{
    for (suite_aids *known = backend->aids; known; known = known->next)
        if (known->suite == suite)
            return &known->aids;
    suite_aids *made = gen2_allocate(1, sizeof *made, error);
    if (!made)
        return NULL;
    *made = (suite_aids){.suite = suite, .next = backend->aids};
    const gen2_suite_search *search = suite->backend->search;
    if (search) { /* without memory for its tables, a scan is slower but as right */
        made->aids.tables = search->create();
        made->destroy_tables = search->destroy;
    }
    backend->aids = made;
    return &made->aids;
}

/* A wait for another process's write is taken in steps too. */
static gen2_status conclude(gen2_identification *work, gen2_error *error)
{
    bool busy = false;
    gen2_error cause;
    gen2_status status = gen2_identify(&work->search, &work->identity, &busy, &cause);
    work->done = !busy || gen2_monotonic_s() - work->search_ended_s > GEN2_LOCK_WAIT_S;
    return status != GEN2_OK && work->done ? GEN2_FAIL(error, status, "%s", cause.message)
                                           : GEN2_OK;
}

static gen2_status take_step(gen2_backend *backend, gen2_identification *work, gen2_error *error)
{
    gen2_search *search = &work->search;
    if (!search->store) {
        *search = (gen2_search){backend->store, aids_for(backend, work->suite, error),
                                .claim = work->claim};
        if (!search->aids)
            return GEN2_ERR_SYSTEM;
        if (!gen2_tickets_redeem(&backend->tickets, work->claim.ticket, work->suite,
                                 &search->ticket)) {
            work->identity.verdict = GEN2_VERDICT_STALE;
            work->done = true;
            return GEN2_OK;
        }
    }
    if (search->stage != GEN2_SEARCH_OVER) {
        gen2_status status = gen2_search_step(search, error);
        if (status != GEN2_OK || search->stage != GEN2_SEARCH_OVER)
            return status;
        work->search_ended_s = gen2_monotonic_s();
    }
    return conclude(work, error);
}

gen2_status gen2_backend_identify_step(gen2_backend *backend, gen2_identification *work,
                                       gen2_error *error)
{
    lock(backend);
    if (!backend->client)
        return unlock(backend, take_step(backend, work, error));
    work->done = true;
    return unlock(backend, gen2_client_identify(backend->client, work->suite->name, &work->claim,
                                                &work->identity, error));
}

gen2_status gen2_backend_identify(gen2_backend *backend, const gen2_suite *suite,
                                  const gen2_claim *claim, gen2_identity *identity,
                                  gen2_error *error)
{
    gen2_identification work = {.suite = suite, .claim = *claim};
    gen2_status status = GEN2_OK;
    while (status == GEN2_OK && !work.done)
        status = gen2_backend_identify_step(backend, &work, error);
    *identity = work.identity;
    return status;
}
