/* A crypto suite of one's own, on a simulated tag. The tag answers a challenge with a keyed hash.
 * The hash is a toy, so that this file needs no other library.
 *
 *   cc own_suite.c $(pkg-config --cflags --libs gen2) && ./a.out
 */
#include <gen2/radio.h>
#include <gen2/reader_auth.h>
#include <stdio.h>
#include <string.h>

enum {
    KEY_BYTES = 8,
    CHALLENGE_BYTES = 4,
};

static void respond(const gen2_secret *key, const gen2_bits *challenge, gen2_bits *response)
{
    uint32_t hash = gen2_bits_get(challenge, 0, 8 * CHALLENGE_BYTES);
    for (size_t i = 0; i < key->length; i++)
        hash = (hash ^ hash >> 15 ^ key->bytes[i]) * 0x01000193U;
    gen2_bits_append(response, hash, 32);
}

/* The tag's side. */

static gen2_tag_verdict authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response)
{
    (void)state;
    if (message->length != 8 * CHALLENGE_BYTES)
        return GEN2_TAG_REFUSES;
    respond(host->secret, message, response);
    return GEN2_TAG_ANSWERS;
}

/* The back end's side. */

static void make_secret(const gen2_entropy *entropy, unsigned parameter, gen2_secret *secret)
{
    (void)parameter;
    secret->length = KEY_BYTES;
    memcpy(secret->bytes, entropy->bytes, KEY_BYTES);
}

static void make_challenge(const gen2_entropy *entropy, gen2_bits *challenge)
{
    for (size_t i = 0; i < CHALLENGE_BYTES; i++)
        gen2_bits_append(challenge, entropy->bytes[i], 8);
}

static gen2_match verify(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant)
{
    (void)grant; /* a mutual suite would put its confirmation and the next secret here */
    gen2_bits expected = {0};
    respond(secret, challenge, &expected);
    return gen2_bits_equal(response, &expected) ? GEN2_MATCH : GEN2_MISMATCH;
}

static const gen2_suite toy = {
    .name = "toy",
    .tag = &(const gen2_tag_suite){.csi = 0xD1, .authenticate = authenticate},
    .backend = &(const gen2_backend_suite){.make_secret = make_secret,
                                           .challenge = make_challenge,
                                           .verify = verify},
};

/* The experiment. */

static bool on_event(void *authenticated, const gen2_event *event)
{
    if (event->kind == GEN2_EVENT_OUTCOME) {
        const gen2_outcome *outcome = &event->outcome;
        printf("%s %s\n", outcome->ok ? "authenticated" : "refused:",
               outcome->ok ? outcome->label : outcome->reason);
        *(bool *)authenticated = outcome->ok;
    }
    return true;
}

static bool run(gen2_scenario *scenario, gen2_authenticator *authenticator, gen2_error *error)
{
    gen2_reader_config config = {0};
    if (gen2_link_complete(&config.link, error) != GEN2_OK)
        return false;
    gen2_radio *radio = gen2_radio_open(
        &(gen2_radio_config){.device = "sim", .rate_hz = config.link.rate_hz, .scenario = scenario},
        error);
    if (!radio)
        return false;
    gen2_radio_status status;
    gen2_radio_get_status(radio, &status);
    config.latency_s = status.latency_s;
    gen2_reader *reader = gen2_reader_create(&config, error);
    bool authenticated = false;
    if (reader) {
        gen2_reader_set_authenticator(reader, authenticator);
        gen2_radio_run(radio, gen2_reader_station(reader),
                       &(gen2_radio_observer){.context = &authenticated, .on_event = on_event},
                       error);
    }
    gen2_reader_destroy(reader);
    gen2_radio_close(radio);
    return authenticated;
}

int main(void)
{
    gen2_error error = {.message = "the tag was not authenticated"};
    gen2_enrollment tag = {.label = "my-tag"};
    gen2_backend *backend = gen2_backend_open(&(gen2_backend_config){0}, &error);
    gen2_scenario *scenario = gen2_scenario_create(0, 1, &error);
    gen2_authenticator *authenticator = NULL;
    if (backend && scenario && gen2_backend_enroll(backend, &toy, &tag, &error) == GEN2_OK &&
        gen2_scenario_add_tag(scenario, NULL, toy.tag, &tag.secret, &error) == GEN2_OK)
        authenticator = gen2_authenticator_create(
            &(gen2_authenticator_config){.backend = backend, .suite = &toy}, &error);

    bool worked = authenticator && run(scenario, authenticator, &error);
    if (!worked)
        fprintf(stderr, "%s\n", error.message);
    gen2_authenticator_destroy(authenticator);
    gen2_scenario_destroy(scenario);
    gen2_backend_close(backend);
    return worked ? 0 : 1;
}
