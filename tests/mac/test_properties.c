/* Seeded random commands: through the codec, and against the tag's invariants. */
#include "mac/clear_suite.h"
#include "mac/codec/command_layout.h"
#include "mac/tag_invariants.h"
#include "support/core_rig.h"
#include "util/error.h"
#include "util/random.h"

static uint32_t below(gen2_random *random, uint32_t limit)
{
    return gen2_random_below(random, limit);
}

static void append_random(gen2_random *random, gen2_bits *bits, unsigned count)
{
    while (count--)
        gen2_bits_append(bits, below(random, 2), 1);
}

/* With `small`, addresses and lengths mostly stay inside a tag's memory. */
static gen2_command random_command(gen2_random *random, bool small)
{
    gen2_frame_type type = GEN2_FRAME_QUERY_REP + below(random, GEN2_LAST_COMMAND);
    gen2_command command = {
        .type = type,
        .handle = below(random, 1 << 16),
        .dr = below(random, 2),
        .m = below(random, 4),
        .trext = below(random, 2),
        .sel = below(random, 4),
        .session = below(random, 4),
        .target = below(random, type == GEN2_FRAME_SELECT ? 8 : 2),
        .q = below(random, small ? 2 : 16),
        .updn = below(random, 8),
        .action = below(random, type == GEN2_FRAME_LOCK ? 1024 : 8),
        .truncate = below(random, 2),
        .bank = below(random, 4),
        .pointer = below(random, small ? 1U << below(random, 7) : 4096),
        .count = below(random, small ? 4 : 256),
        .word = below(random, 1 << 16),
        .mask = below(random, 1024) >> below(random, 10),
        .sen_rep = below(random, 2),
        .inc_rep_len = below(random, 2),
        .immed = below(random, 2),
        .csi = small ? CLEAR_CSI : below(random, 256),
        .u = below(random, 2),
        .hide_epc = below(random, 2),
        .new_length = below(random, 32),
        .hide_tid = below(random, 4),
        .hide_user = below(random, 2),
        .range = below(random, 4),
        .permalock = below(random, 2),
        .file = below(random, 1024),
        .key = below(random, 256),
        .privileges = below(random, 16),
    };
    if (!small && type != GEN2_FRAME_READ_BUFFER)
        command.pointer = (uint32_t)gen2_random_next(random) >> below(random, 32);
    if (type == GEN2_FRAME_BLOCK_WRITE || (type == GEN2_FRAME_BLOCK_PERMALOCK && command.permalock))
        append_random(random, &command.payload, 16 * command.count);
    else if (type == GEN2_FRAME_SELECT)
        append_random(random, &command.payload, command.count);
    else if ((type >= GEN2_FRAME_CHALLENGE && type <= GEN2_FRAME_AUTH_COMM) ||
             type == GEN2_FRAME_KEY_UPDATE)
        append_random(random, &command.payload, below(random, small ? 24 : 4096));
    return command;
}

static void assert_same_command(const gen2_command *a, const gen2_command *b, bool wrapped)
{
    assert_int_equal(a->type, b->type);
    assert_true(gen2_bits_equal(&a->payload, &b->payload));
    for (const gen2_part *part = gen2_command_layout_of(a->type)->parts; part->name; part++)
        if (part->name < (wrapped ? GEN2_PART_RN16 : GEN2_PART_MASK))
            assert_int_equal(gen2_command_part(a, part->name), gen2_command_part(b, part->name));
}

TEST(commands_survive_the_codec_and_damage_is_noticed)
{
    gen2_random random = gen2_random_seeded(1, 0);
    for (int i = 0; i < 10000; i++) {
        gen2_command sent = random_command(&random, false), heard;
        gen2_bits bits;
        assert_true(gen2_command_encode_wrapped(&sent, &bits));
        assert_int_equal(gen2_command_decode_wrapped(&bits, &heard), GEN2_PARSE_OK);
        assert_same_command(&sent, &heard, true);
        assert_true(gen2_command_encode(&sent, &bits));
        assert_int_equal(gen2_command_decode(&bits, &heard), GEN2_PARSE_OK);
        assert_same_command(&sent, &heard, false);

        gen2_bits cut = bits;
        cut.length = (uint16_t)below(&random, bits.length);
        if (sent.type != GEN2_FRAME_AUTH_COMM)
            assert_int_equal(gen2_command_decode(&cut, &heard), GEN2_PARSE_SHORT);
        unsigned flipped = below(&random, bits.length);
        bits.bytes[flipped / 8] ^= 0x80 >> flipped % 8;
        if (gen2_command_has_crc(sent.type) && gen2_command_decode(&bits, &heard) == GEN2_PARSE_OK)
            assert_false(gen2_command_has_crc(heard.type));
    }
}

/* A receiver, shown ever more bits, must be told the true length by the end, and no other. */
static void assert_length_is_found(const gen2_expectation *expectation, gen2_bits bits)
{
    gen2_length_rule rule = gen2_expectation_rule(expectation);
    size_t whole = bits.length, found = 0;
    for (bits.length = 0; bits.length < whole && !found; bits.length++)
        found = rule.length(rule.context, &bits);
    assert_true(found == whole || found == GEN2_LENGTH_OPEN);
}

static gen2_reply random_reply(gen2_random *random, const gen2_expectation *expectation)
{
    gen2_frame_type command = expectation->command;
    gen2_reply reply = {.type = GEN2_FRAME_REPLY, .handle = expectation->handle};
    if (command == GEN2_FRAME_ACK) {
        reply = (gen2_reply){.type = GEN2_FRAME_EPC, .pc = below(random, 1 << 16) & ~GEN2_PC_XI};
        append_random(random, &reply.data, 16U * (reply.pc >> GEN2_PC_LENGTH_SHIFT));
    } else if (command <= GEN2_FRAME_REQ_RN) {
        reply.type = command == GEN2_FRAME_REQ_RN ? GEN2_FRAME_HANDLE : GEN2_FRAME_RN16;
    } else if (below(random, 4) == 0) {
        reply.type = GEN2_FRAME_ERROR;
        reply.error_code = expectation->stored ? 0 : (uint8_t)below(random, 16);
    } else if (command == GEN2_FRAME_KILL || command == GEN2_FRAME_ACCESS) {
        reply.type = GEN2_FRAME_HANDLE;
    } else if (expectation->timing == GEN2_REPLY_IMMEDIATE) {
        append_random(random, &reply.data, expectation->data_bits ? expectation->data_bits : 48);
    } else if (expectation->timing == GEN2_REPLY_IN_PROCESS) {
        reply.working = below(random, 4) == 0;
        if (!reply.working && !expectation->stored)
            append_random(random, &reply.data, below(random, 600));
    }
    return reply;
}

TEST(replies_survive_the_codec_and_their_length_is_found)
{
    gen2_random random = gen2_random_seeded(2, 0);
    for (int i = 0; i < 10000; i++) {
        gen2_command command = random_command(&random, false);
        gen2_expectation expectation = gen2_expect(&command);
        if (expectation.timing == GEN2_REPLY_NEVER)
            continue;
        gen2_reply sent = random_reply(&random, &expectation), heard;
        gen2_bits bits;
        assert_true(gen2_reply_encode(&expectation, &sent, &bits));
        assert_true(gen2_reply_decode(&expectation, &bits, &heard));
        assert_int_equal(heard.crc, sent.type == GEN2_FRAME_RN16 ? GEN2_CRC_NONE : GEN2_CRC_OK);
        assert_true(heard.type == sent.type && heard.handle == sent.handle && heard.pc == sent.pc &&
                    heard.working == sent.working && heard.error_code == sent.error_code &&
                    gen2_bits_equal(&heard.data, &sent.data));
        assert_length_is_found(&expectation, bits);
    }
}

static gen2_tag_memory random_memory(gen2_random *random)
{
    gen2_bits epc = {0};
    append_random(random, &epc, 16 * below(random, 30));
    gen2_tag_memory memory;
    gen2_tag_memory_init(&memory, &epc, gen2_random_next(random));
    memory.suite = &clear_suite;
    memory.locks = (uint16_t)below(random, 1024);
    memory.xpc_words = (uint16_t)below(random, 3);
    memory.xpc[1] = memory.xpc_words == 2;
    memory.user_words = (uint16_t)below(random, 40);
    memory.user[0] = (uint16_t)below(random, 1 << 16);
    memory.passwords[1] = (uint16_t)below(random, 3);
    memory.passwords[3] = (uint16_t)below(random, 3);
    return memory;
}

/* Random commands alone would seldom get a tag past inventory, so most steps lead it on. */
static gen2_command next_command(gen2_random *random, const gen2_tag_core *tag, unsigned verdicts)
{
    gen2_command command = random_command(random, true);
    bool leads = below(random, 8) != 0;
    if (leads && tag->state < GEN2_STATE_REPLY)
        command = (gen2_command){.type = GEN2_FRAME_QUERY, .target = command.u, .sel = command.sel};
    else if (leads && tag->state == GEN2_STATE_REPLY)
        command.type = GEN2_FRAME_ACK;
    else if (leads && !tag->visit.has_cover)
        command.type = GEN2_FRAME_REQ_RN;
    else if (leads && tag->visit.half_of)
        command.type = tag->visit.half_of;
    if (below(random, 16))
        command.handle = tag->rn16;

    if (command.type == GEN2_FRAME_KILL || command.type == GEN2_FRAME_ACCESS)
        command.word = tag->visit.cover ^ (tag->visit.half_of ? below(random, 3) : 0);
    if (command.type == GEN2_FRAME_AUTHENTICATE || command.type == GEN2_FRAME_CHALLENGE)
        command.payload.bytes[0] = (uint8_t)below(random, verdicts);
    if (command.type == GEN2_FRAME_SECURE_COMM) {
        gen2_command inner = random_command(random, true);
        gen2_command_encode_wrapped(&inner, &command.payload);
    }
    return command;
}

TEST(no_sequence_breaks_an_invariant)
{
    unsigned kills = 0, writes = 0, refusals = 0;
    for (uint64_t seed = 0; seed < 1000; seed++) {
        gen2_random random = gen2_random_seeded(seed, 3);
        gen2_tag_memory memory = random_memory(&random);
        memory.is_private = seed % 4 == 0;
        core_rig rig;
        core_start(&rig, &memory, GEN2_STATE_READY);
        for (int step = 0; step < 300; step++) {
            if (below(&random, 100) == 0)
                core_cut_power(&rig, below(&random, 5000000));
            rig.commit_fails = below(&random, 20) == 0;
            gen2_command command = next_command(&random, &rig.tag, GEN2_TAG_SECURES + 1);
            const char *fault = checked_command(&rig.tag, &command, rig.now_us, &rig.answer);
            if (fault)
                fail_msg("seed %d, step %d: %s", (int)seed, step, fault);
            if (command.type == GEN2_FRAME_WRITE) {
                writes += rig.answer.type == GEN2_FRAME_REPLY;
                refusals += rig.answer.type == GEN2_FRAME_ERROR;
            }
        }
        assert_memory_equal(&rig.committed, &rig.tag.memory, offsetof(gen2_tag_memory, hide_tid));
        kills += rig.tag.memory.killed;
    }
    /* The sequences did reach what the invariants are about. */
    assert_true(kills > 50 && writes > 100 && refusals > 100);
}

TEST(a_stranger_cannot_tell_private_tags_apart)
{
    for (uint64_t seed = 0; seed < 500; seed++) {
        gen2_random random = gen2_random_seeded(seed, 4);
        core_rig rigs[2];
        for (size_t i = 0; i < GEN2_COUNT(rigs); i++) {
            gen2_tag_memory memory = random_memory(&random);
            gen2_tag_memory_make_private(&memory);
            core_start(&rigs[i], &memory, GEN2_STATE_READY);
        }
        for (int step = 0; step < 300; step++) {
            gen2_command command = next_command(&random, &rigs[0].tag, GEN2_TAG_ANSWERS + 1);
            for (size_t i = 0; i < GEN2_COUNT(rigs); i++)
                gen2_tag_core_command(&rigs[i].tag, &command, 0, &rigs[i].answer);
            assert_true(gen2_bits_equal(&rigs[0].answer.bits, &rigs[1].answer.bits));
            assert_memory_equal(rigs[0].tag.flags, rigs[1].tag.flags, sizeof rigs[0].tag.flags);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_survive_the_codec_and_damage_is_noticed),
        cmocka_unit_test(replies_survive_the_codec_and_their_length_is_found),
        cmocka_unit_test(no_sequence_breaks_an_invariant),
        cmocka_unit_test(a_stranger_cannot_tell_private_tags_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
