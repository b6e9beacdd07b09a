#include "support/core_rig.h"
#include "phy/crc.h"

#include <stdio.h>

static uint16_t count_up(void *context)
{
    return ((core_rig *)context)->next_random++;
}

static bool commit(void *context, const gen2_tag_memory *memory)
{
    core_rig *rig = context;
    if (!rig->commit_fails)
        rig->committed = *memory;
    return !rig->commit_fails;
}

gen2_tag_memory core_memory(void)
{
    gen2_tag_memory memory;
    gen2_bits epc = bits_from(CORE_EPC);
    gen2_tag_memory_init(&memory, &epc, 0x0A0B0C0D0E0F);
    return memory;
}

void core_start(core_rig *rig, const gen2_tag_memory *memory, gen2_tag_state state)
{
    *rig = (core_rig){.next_random = 0x1600, .committed = *memory};
    gen2_tag_core_init(&rig->tag, memory, (gen2_tag_platform){rig, count_up, commit});
    gen2_tag_core_power(&rig->tag, state != GEN2_STATE_OFF, 0);
    if (state == GEN2_STATE_ARBITRATE) {
        rig->next_random = 0x1601; /* slot 1 */
        core_send(rig, "1000 0 00 0 00 10 0 0001");
    }
    if (state >= GEN2_STATE_REPLY)
        core_send(rig, CORE_QUERY);
    if (state >= GEN2_STATE_ACKNOWLEDGED)
        core_send(rig, "01");
    if (state >= GEN2_STATE_OPEN)
        core_send(rig, "xC1");
    for (int half = 0; half < 2 && state == GEN2_STATE_SECURED && rig->tag.state != state; half++)
        core_send_covered(rig, "xC6", memory->passwords[2 + half], "");
    for (int half = 0; half < 2 && state == GEN2_STATE_KILLED; half++)
        core_send_covered(rig, "xC4", memory->passwords[half], "000");
    assert_int_equal(rig->tag.state, state);
}

void core_get_handle(core_rig *rig)
{
    core_send(rig, "xC0");
    assert_int_equal(core_send(rig, "1000 0 00 0 00 00 0 0000"), GEN2_FRAME_RN16);
    core_send(rig, "01");
    assert_int_equal(core_send(rig, "xC1"), GEN2_FRAME_HANDLE);
}

void core_cut_power(core_rig *rig, uint64_t for_us)
{
    gen2_tag_core_power(&rig->tag, false, rig->now_us);
    rig->now_us += for_us;
    gen2_tag_core_power(&rig->tag, true, rig->now_us);
}

gen2_frame_type core_send_frame(core_rig *rig, const gen2_bits *frame)
{
    gen2_command command;
    assert_int_equal(gen2_command_decode(frame, &command), GEN2_PARSE_OK);
    gen2_tag_core_command(&rig->tag, &command, rig->now_us, &rig->answer);
    rig->reply = (gen2_reply){.type = GEN2_FRAME_UNKNOWN};
    if (rig->answer.timing == GEN2_REPLY_NEVER)
        return GEN2_FRAME_UNKNOWN;
    gen2_expectation expectation = gen2_expect(&command);
    expectation.may_truncate = rig->tag.truncating;
    assert_true(gen2_reply_decode(&expectation, &rig->answer.bits, &rig->reply));
    assert_int_not_equal(rig->reply.crc, GEN2_CRC_BAD);
    assert_int_equal(rig->reply.type, rig->answer.type);
    return rig->reply.type;
}

gen2_frame_type core_send_as(core_rig *rig, const char *command, uint16_t handle)
{
    gen2_bits bits = bits_from(command);
    gen2_command parsed;
    assert_int_equal(gen2_command_decode_wrapped(&bits, &parsed), GEN2_PARSE_OK);
    parsed.handle = handle;
    assert_true(gen2_command_encode(&parsed, &bits));
    return core_send_frame(rig, &bits);
}

gen2_frame_type core_send(core_rig *rig, const char *command)
{
    return core_send_as(rig, command, rig->tag.rn16);
}

gen2_frame_type core_send_covered(core_rig *rig, const char *start, uint16_t word, const char *rest)
{
    assert_int_equal(core_send(rig, "xC1"), GEN2_FRAME_HANDLE);
    char command[80];
    snprintf(command, sizeof command, "%s x%04X %s", start, word ^ rig->reply.handle, rest);
    return core_send(rig, command);
}

void core_expect(core_rig *rig, const char *command, const char *data)
{
    if (core_send(rig, command) != GEN2_FRAME_REPLY)
        fail_msg("%s got frame type %d, code %d", command, rig->reply.type, rig->reply.error_code);
    gen2_bits expected = bits_from(data);
    assert_bits_equal(&rig->reply.data, &expected);
}

void core_expect_error(core_rig *rig, const char *command, gen2_tag_error error)
{
    if (core_send(rig, command) != GEN2_FRAME_ERROR || rig->reply.error_code != error)
        fail_msg("%s got frame type %d, code %d", command, rig->reply.type, rig->reply.error_code);
}

void core_expect_silence(core_rig *rig, const char *command)
{
    if (core_send(rig, command) != GEN2_FRAME_UNKNOWN)
        fail_msg("%s was answered", command);
}

void core_assert_answer(const core_rig *rig, const char *bits)
{
    gen2_bits expected = bits_from(bits);
    gen2_crc16_append(&expected);
    assert_bits_equal(&rig->answer.bits, &expected);
}
