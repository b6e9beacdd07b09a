/* Any commands against one tag's invariants. They come without handle and CRC, and are given the
 * tag's own number, so that they get past those checks.
 *
 *   options:8 locks:8 { spare-bits:3 wrong-handle:1 power-cut:1 t2-expires:1 :2 bytes:8 bits... }
 */
#include "../mac/clear_suite.h"
#include "../mac/tag_invariants.h"

#include <gen2/suite.h>
#include <stdio.h>
#include <stdlib.h>

/* Zero cover codes let the fuzzer find passwords. */
static uint16_t always_zero(void *context)
{
    (void)context;
    return 0;
}

static bool never_lasts(void *context, const gen2_tag_memory *memory)
{
    (void)context, (void)memory;
    return false;
}

static void make_tag(gen2_tag_core *tag, uint8_t options, uint8_t locks)
{
    gen2_tag_memory memory;
    gen2_tag_memory_init(&memory, &(gen2_bits){96, {0x30, 0x74}}, 1);
    memory.locks = (uint16_t)(locks << 2 | (locks & 3));
    memory.is_private = options & 1;
    memory.xpc_words = options & 2 ? 2 : 0;
    memory.xpc[1] = options & 4;
    memory.passwords[1] = memory.passwords[3] = options >> 3 & 1;
    memory.user_words = options & 16 ? GEN2_MAX_USER_WORDS : 2;
    memory.suite = options & 32 ? gen2_suite_find("paper")->tag : &clear_suite;
    if (options & 128)
        memory.chip = (gen2_chip){.security_timeout_ms = 1500,
                                  .permalock_words = 1,
                                  .longest_block_write = 2,
                                  .locks_only_everything = true};
    memory.secret = (gen2_secret){6, {0x1E, 0x7E, 0x51, 0xC9, 0, 16}};
    gen2_tag_core_init(tag, &memory,
                       (gen2_tag_platform){NULL, always_zero, options & 64 ? never_lasts : NULL});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    gen2_tag_core tag;
    make_tag(&tag, data[0], data[1]);
    uint64_t now_us = 0;
    for (size_t at = 2; at + 2 < size && data[at + 1] && at + 2 + data[at + 1] <= size;
         at += 2U + data[at + 1]) {
        uint8_t step = data[at];
        gen2_bits bits = {.length = (uint16_t)(data[at + 1] * 8 - (step >> 5))};
        memcpy(bits.bytes, data + at + 2, data[at + 1]);
        if (step & 8)
            gen2_tag_core_power(&tag, false, now_us);
        if (step & 4)
            gen2_tag_core_t2_expired(&tag);
        now_us += GEN2_S1_PERSISTENCE_US / 2 * (step & 3U);
        gen2_tag_core_power(&tag, true, now_us);

        gen2_command command;
        gen2_tag_answer answer;
        if (gen2_command_decode_wrapped(&bits, &command) != GEN2_PARSE_OK)
            continue;
        command.handle = tag.rn16 ^ (step & 16);
        const char *fault = checked_command(&tag, &command, now_us, &answer);
        if (fault) {
            puts(fault);
            abort();
        }
    }
    return 0;
}
