#include "auth/backend/search.h"

#include "auth/suites/builtin.h"
#include <stdio.h>

enum {
    KEYS_A_STEP = 1 << 16,
};

static bool undecided(const gen2_search *s)
{
    return s->status == GEN2_OK && s->found.count < 2 && !s->found.inconclusive;
}

static void try_secret(gen2_search *s, const gen2_stored_tag *tag, gen2_secret_role role)
{
    const gen2_secret *secret = &tag->secrets[role];
    gen2_matches *found = &s->found;
    bool seen = found->count && found->tag.id == tag->id && found->role == role;
    if (!secret->length || seen)
        return;
    gen2_grant grant = {0};
    gen2_match match =
        s->ticket.suite->backend->verify(secret, &s->ticket.challenge, &s->claim.response, &grant);
    found->inconclusive |= match == GEN2_INCONCLUSIVE;
    if (match != GEN2_MATCH)
        return;
    found->count++;
    found->tag = *tag;
    found->role = role;
    found->grant = grant;
    snprintf(found->label, sizeof found->label, "%s", tag->label);
}

static bool try_tag(void *context, const gen2_stored_tag *tag)
{
    gen2_search *s = context;
    s->found.tags_tried++;
    for (gen2_secret_role role = 0; role < GEN2_SECRET_ROLES; role++)
        try_secret(s, tag, role);
    return undecided(s);
}

static void try_tags(gen2_search *s, gen2_store_query query)
{
    query.suite = s->ticket.suite->name;
    if (s->status == GEN2_OK)
        s->status = gen2_store_find(s->store, query, try_tag, s, s->error);
}

static bool try_holder(void *context, const gen2_secret *secret)
{
    try_tags(context, (gen2_store_query){.secret = secret});
    return undecided(context);
}

static bool try_candidate(void *context, const gen2_secret *candidate)
{
    gen2_search *s = context;
    return try_holder(s, candidate) && --s->candidates_left;
}

/* False if the suite cannot narrow the search down to fewer secrets than the fleet has tags. */
static bool try_candidates(gen2_search *s)
{
    const gen2_suite *suite = s->ticket.suite;
    gen2_fleet fleet;
    s->status = gen2_store_fleet(s->store, suite->name, &fleet, s->error);
    if (s->status != GEN2_OK || fleet.size == 0)
        return true;
    s->candidates_left = fleet.size;
    return suite->backend->search->candidates(s->aids->tables, &s->ticket.challenge,
                                              &s->claim.response, try_candidate, s) &&
           s->candidates_left;
}

/* Each of these three takes one step, and returns the stage of the next. */

static gen2_search_stage use_index(gen2_search *s)
{
    if (s->claim.epc.length) {
        char epc[GEN2_MAX_BITS / 4 + 1];
        gen2_bits_to_hex(&s->claim.epc, epc);
        try_tags(s, (gen2_store_query){.epc = epc});
        if (s->found.tags_tried || s->status != GEN2_OK)
            return GEN2_SEARCH_OVER;
    }
    if (s->aids->tables && try_candidates(s))
        return GEN2_SEARCH_OVER;
    return gen2_suite_sieve(s->ticket.suite) ? GEN2_SEARCH_BY_SIEVE : GEN2_SEARCH_BY_SCAN;
}

/* A match ends neither the sieve nor the scan, so their time does not tell tags apart. */
static gen2_search_stage sift(gen2_search *s)
{
    gen2_key_table *table = &s->aids->keys;
    bool complete = false;
    s->status = gen2_key_table_load(table, s->store, s->ticket.suite->name, &complete, s->error);
    if (s->status != GEN2_OK || !complete)
        return GEN2_SEARCH_BY_SIEVE;
    size_t left = table->count > s->keys_sifted ? table->count - s->keys_sifted : 0;
    size_t count = left < KEYS_A_STEP ? left : KEYS_A_STEP;
    gen2_suite_sieve(s->ticket.suite)(table->keys + s->keys_sifted, count, &s->ticket.challenge,
                                      &s->claim.response, try_holder, s);
    s->keys_sifted += count;
    return count < left ? GEN2_SEARCH_BY_SIEVE : GEN2_SEARCH_OVER;
}

static gen2_search_stage scan(gen2_search *s)
{
    bool complete = false;
    s->status = gen2_store_scan(s->store, s->ticket.suite->name, &s->last_id_scanned, &complete,
                                try_tag, s, s->error);
    return complete ? GEN2_SEARCH_OVER : GEN2_SEARCH_BY_SCAN;
}

gen2_status gen2_search_step(gen2_search *search, gen2_error *error)
{
    static gen2_search_stage (*const steps[])(gen2_search *) = {
        [GEN2_SEARCH_BY_INDEX] = use_index,
        [GEN2_SEARCH_BY_SIEVE] = sift,
        [GEN2_SEARCH_BY_SCAN] = scan,
    };
    search->error = error;
    search->status = gen2_store_begin_reading(search->store, error);
    if (search->status != GEN2_OK)
        return search->status;
    gen2_search_stage next = steps[search->stage](search);
    search->stage = undecided(search) ? next : GEN2_SEARCH_OVER;
    return gen2_store_end(search->store, search->status, error);
}

gen2_status gen2_search_refresh(gen2_search *search, gen2_error *error)
{
    gen2_secret matched = search->found.tag.secrets[search->found.role];
    search->error = error;
    search->found = (gen2_matches){0};
    try_holder(search, &matched);
    return search->status;
}
