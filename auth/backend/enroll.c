#include "auth/backend/enroll.h"

#include "auth/backend/exchange.h"
#include "util/error.h"
#include <jansson.h>
#include <string.h>

enum {
    /* Generous, since a seeded back end first draws again what it enrolled in earlier runs. */
    MAX_SECRET_DRAWS = 100000,
};

/* C0, DEL, and C1 in its UTF-8 form. */
static bool starts_with_control(const unsigned char *text)
{
    return text[0] < 0x20 || text[0] == 0x7F || (text[0] == 0xC2 && text[1] < 0xA0);
}

gen2_status gen2_label_check(const char *label, gen2_error *error)
{
    if (!label || !*label || strlen(label) > GEN2_MAX_LABEL)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a label has 1 to %d bytes", GEN2_MAX_LABEL);
    json_t *as_utf8 = json_string(label);
    bool valid = as_utf8 != NULL;
    json_decref(as_utf8);
    for (const char *at = label; valid && *at; at++)
        valid = !starts_with_control((const unsigned char *)at);
    if (!valid)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a label is UTF-8 text without control characters");
    return GEN2_OK;
}

const char *gen2_secret_normalize(const gen2_suite *suite, gen2_secret *secret)
{
    if (secret->length > sizeof secret->bytes)
        return "it is too long";
    const char *flaw = suite->backend->normalize ? suite->backend->normalize(secret) : NULL;
    return flaw || secret->length ? flaw : "it is empty";
}

bool gen2_secret_equal(const gen2_secret *a, const gen2_secret *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

typedef struct enrolment {
    gen2_store *store;
    const gen2_suite *suite;
    gen2_fleet fleet;
    gen2_enrollment stored;
    gen2_stored_tag holder; /* of that secret; its id is 0 if there is none */
} enrolment;

static bool copy_tag(void *copy, const gen2_stored_tag *tag)
{
    *(gen2_stored_tag *)copy = *tag;
    return false;
}

/* Leaves the secret in e->stored, and finds its holder. */
static gen2_status try_secret(enrolment *e, const gen2_secret *secret, gen2_error *error)
{
    const gen2_suite *suite = e->suite;
    e->stored.secret = *secret;
    const char *flaw = gen2_secret_normalize(suite, &e->stored.secret);
    if (flaw)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "not a secret of the %s suite: %s", suite->name,
                         flaw);
    e->stored.parameter = suite->backend->parameter ? suite->backend->parameter(secret) : 0;
    if (e->fleet.size && e->stored.parameter != e->fleet.parameter)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "this back end's %s tags all have the parameter n = %u, not %u",
                         suite->name, e->fleet.parameter, e->stored.parameter);
    e->holder.id = 0;
    gen2_store_query query = {.suite = suite->name, .secret = &e->stored.secret};
    return gen2_store_find(e->store, query, copy_tag, &e->holder, error);
}

/* No tag may hold it but the one with this id. */
static gen2_status take_secret(enrolment *e, const gen2_secret *secret, int64_t id,
                               gen2_error *error)
{
    gen2_status status = try_secret(e, secret, error);
    if (status == GEN2_OK && e->holder.id && e->holder.id != id)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "another tag already holds this secret%s",
                         e->holder.revoked ? ": it is revoked, and can be reinstated" : "");
    return status;
}

static gen2_status draw_secret(enrolment *e, gen2_entropy_source *source, unsigned parameter,
                               gen2_secret *secret, gen2_error *error)
{
    for (int draw = 0; draw < MAX_SECRET_DRAWS; draw++) {
        gen2_entropy entropy;
        gen2_status status = gen2_entropy_draw(source, &entropy, error);
        if (status != GEN2_OK)
            return status;
        *secret = (gen2_secret){0};
        e->suite->backend->make_secret(&entropy, parameter ? parameter : e->fleet.parameter,
                                       secret);
        status = try_secret(e, secret, error);
        if (status != GEN2_OK || !e->holder.id)
            return status;
    }
    return GEN2_FAIL(error, GEN2_ERR_FAILED, "the %s suite makes no secret that is not yet held",
                     e->suite->name);
}

static gen2_status normalize_epc(const char *epc, char *hex, gen2_error *error)
{
    gen2_bits bits;
    if (!gen2_bits_from_hex(&bits, epc) || bits.length % 16 || bits.length > GEN2_MAX_EPC_BITS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "an EPC is up to 31 whole 16-bit words of hex");
    gen2_bits_to_hex(&bits, hex);
    return GEN2_OK;
}

gen2_status gen2_enroll(gen2_store *store, gen2_entropy_source *source, const gen2_suite *suite,
                        gen2_enrollment *tag, gen2_error *error)
{
    char epc[GEN2_MAX_EPC_BITS / 4 + 1] = "";
    gen2_status status = gen2_label_check(tag->label, error);
    if (status == GEN2_OK && tag->epc)
        status = normalize_epc(tag->epc, epc, error);
    if (status == GEN2_OK)
        status = gen2_store_begin(store, error);
    if (status != GEN2_OK)
        return status;

    enrolment e = {store, suite, .stored = {.label = tag->label, .epc = *epc ? epc : NULL}};
    gen2_secret secret = tag->secret;
    status = gen2_store_fleet(store, suite->name, &e.fleet, error);
    if (status == GEN2_OK)
        status = secret.length ? take_secret(&e, &secret, 0, error)
                               : draw_secret(&e, source, tag->parameter, &secret, error);
    if (status == GEN2_OK)
        status = gen2_store_add(store, suite->name, &e.stored, error);
    status = gen2_store_end(store, status, error);
    if (status == GEN2_OK)
        tag->secret = secret;
    return status;
}

gen2_status gen2_reinstate(gen2_store *store, const char *label, const gen2_suite *suite,
                           const gen2_secret *secret, gen2_error *error)
{
    enrolment e = {.store = store, .suite = suite};
    if (!secret->length)
        return gen2_store_reinstate(store, 0, label, error);
    gen2_status status = gen2_store_fleet(store, suite->name, &e.fleet, error);
    if (status != GEN2_OK || (status = try_secret(&e, secret, error)) != GEN2_OK)
        return status;
    if (!e.holder.revoked)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "no revoked tag of the %s suite holds this secret",
                         suite->name);
    return gen2_store_reinstate(store, e.holder.id, label, error);
}

/* The two secrets that the tag was likeliest to hold are kept, in case the one given is wrong. */
gen2_status gen2_resync(gen2_store *store, const char *label, const gen2_suite *suite,
                        const gen2_secret *secret, gen2_error *error)
{
    enrolment e = {.store = store, .suite = suite};
    gen2_stored_tag tag = {0};
    gen2_status status = gen2_store_find(
        store, (gen2_store_query){.suite = suite->name, .label = label}, copy_tag, &tag, error);
    if (status == GEN2_OK && !tag.id)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "no tag of the %s suite is enrolled as '%s'",
                         suite->name, label);
    if (status == GEN2_OK)
        status = gen2_store_fleet(store, suite->name, &e.fleet, error);
    if (status == GEN2_OK)
        status = take_secret(&e, secret, tag.id, error);
    if (status != GEN2_OK || e.holder.id)
        return status;
    const gen2_secret secrets[GEN2_SECRET_ROLES] = {
        e.stored.secret, tag.secrets[GEN2_SECRET_NEWEST], tag.secrets[GEN2_SECRET_OLDER]};
    return gen2_store_update(store, suite->name, tag.id, secrets, error);
}
