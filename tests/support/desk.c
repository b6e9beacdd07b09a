#include "support/desk.h"

#include "support/check.h"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_STARTS = 16,
};

gen2_backend *desk_backend(const char *path, uint64_t seed)
{
    gen2_error error;
    gen2_backend *backend = gen2_backend_open(
        &(gen2_backend_config){.path = path, .create = true, .seeded = true, .seed = seed}, &error);
    if (!backend)
        fail_msg("%s", error.message);
    return backend;
}

static uint16_t draw(void *tag)
{
    return (uint16_t)gen2_random_next(&((desk_tag *)tag)->random);
}

static bool commit(void *tag, const gen2_tag_memory *memory)
{
    (void)memory;
    return !((desk_tag *)tag)->writes_fail;
}

void desk_make_tag(desk_tag *tag, const gen2_suite *suite, const gen2_secret *secret,
                   uint64_t number)
{
    gen2_tag_memory memory;
    gen2_bits epc = bits_from("x3034257BF7194E4000001A85");
    gen2_tag_memory_init(&memory, &epc, number);
    gen2_tag_memory_make_private(&memory);
    memory.suite = suite->tag;
    memory.secret = *secret;
    *tag = (desk_tag){.random = gen2_random_seeded(number, 0)};
    snprintf(tag->label, sizeof tag->label, "tag-%" PRIu64, number);
    gen2_tag_core_init(&tag->core, &memory, (gen2_tag_platform){tag, draw, commit});
}

void desk_enroll(desk_tag *tag, gen2_backend *backend, const gen2_suite *suite, uint64_t number)
{
    desk_make_tag(tag, suite, &(gen2_secret){0}, number);
    gen2_enrollment enrollment = {.label = tag->label};
    gen2_error error;
    if (gen2_backend_enroll(backend, suite, &enrollment, &error) != GEN2_OK)
        fail_msg("%s", error.message);
    tag->core.memory.secret = enrollment.secret;
}

void desk_cut_power(desk_tag *tag)
{
    gen2_tag_core_power(&tag->core, false, 0);
    gen2_tag_core_power(&tag->core, true, 0);
}

bool desk_send(desk_tag *tag, const gen2_command *command, gen2_reply *reply)
{
    gen2_bits bits;
    gen2_command heard;
    gen2_tag_answer answer;
    assert_true(gen2_command_encode(command, &bits));
    assert_int_equal(gen2_command_decode(&bits, &heard), GEN2_PARSE_OK);
    gen2_tag_core_command(&tag->core, &heard, 0, &answer);
    if (answer.timing == GEN2_REPLY_NEVER)
        return false;
    gen2_expectation expectation = gen2_expect(command);
    assert_true(gen2_reply_decode(&expectation, &answer.bits, reply));
    return true;
}

void desk_singulate(desk_tag *tag)
{
    desk_cut_power(tag);
    gen2_reply reply = {0};
    assert_true(desk_send(tag, &(gen2_command){.type = GEN2_FRAME_QUERY}, &reply));
    gen2_command command = {.type = GEN2_FRAME_ACK, .handle = reply.handle};
    assert_true(desk_send(tag, &command, &reply));
    command.type = GEN2_FRAME_REQ_RN;
    assert_true(desk_send(tag, &command, &reply));
    tag->handle = reply.handle;
}

bool desk_ask(desk_tag *tag, uint16_t handle, const gen2_bits *message, gen2_bits *response)
{
    gen2_command command = {.type = GEN2_FRAME_AUTHENTICATE,
                            .handle = handle,
                            .sen_rep = 1,
                            .inc_rep_len = 1,
                            .csi = tag->core.memory.suite->csi,
                            .payload = *message};
    gen2_reply reply;
    if (!desk_send(tag, &command, &reply) || reply.type == GEN2_FRAME_ERROR)
        return false;
    *response = reply.data;
    return true;
}

gen2_challenge desk_challenge(gen2_backend *backend, const gen2_suite *suite)
{
    gen2_challenge challenge;
    gen2_error error;
    if (gen2_backend_challenge(backend, suite, &challenge, &error) != GEN2_OK)
        fail_msg("%s", error.message);
    return challenge;
}

gen2_claim desk_claim(desk_tag *tag, const gen2_challenge *challenge)
{
    gen2_claim claim = {.ticket = challenge->ticket};
    desk_singulate(tag);
    assert_true(desk_ask(tag, tag->handle, &challenge->message, &claim.response));
    return claim;
}

gen2_identity desk_identify(gen2_backend *backend, const gen2_suite *suite, const gen2_claim *claim)
{
    gen2_identity identity;
    gen2_error error;
    if (gen2_backend_identify(backend, suite, claim, &identity, &error) != GEN2_OK)
        fail_msg("%s", error.message);
    return identity;
}

bool desk_confirm(desk_tag *tag, const gen2_identity *identity)
{
    gen2_bits response;
    return !identity->grant.confirmation.length ||
           desk_ask(tag, tag->handle, &identity->grant.confirmation, &response);
}

bool desk_authenticate(gen2_backend *backend, const gen2_suite *suite, desk_tag *tag)
{
    for (int start = 0; start < MAX_STARTS; start++) {
        gen2_challenge challenge = desk_challenge(backend, suite);
        gen2_claim claim = {.ticket = challenge.ticket};
        desk_singulate(tag);
        if (!desk_ask(tag, tag->handle, &challenge.message, &claim.response))
            return false;
        gen2_identity identity = desk_identify(backend, suite, &claim);
        if (identity.verdict <= GEN2_VERDICT_IDENTIFIED)
            return identity.verdict == GEN2_VERDICT_IDENTIFIED &&
                   strcmp(identity.label, tag->label) == 0 && desk_confirm(tag, &identity);
    }
    return false;
}
