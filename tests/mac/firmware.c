/* The least firmware that runs the tag core with the paper's suite. It is linked for Cortex-M0 to
 * be measured, and never run: the front end below is of no real chip. */
#include "auth/suites/paper/protocol.h"
#include "mac/tag/core.h"

typedef struct front_end {
    uint32_t microseconds, noise, t2_expired;
    uint32_t received_count, received_bit, sent_bit, reply_timing;
    uint32_t store_byte, store_done;
} front_end;

/* The linker places these. */
extern volatile front_end chip;
extern const gen2_tag_memory stored_memory;

static gen2_tag_core tag;
static gen2_command command;
static gen2_tag_answer answer;

/* The compiler calls these two for structs, and there is no C library. */
void *memset(void *target, int value, size_t size);
void *memcpy(void *target, const void *source, size_t size);
void reset(void);

void *memset(void *target, int value, size_t size)
{
    while (size--)
        ((uint8_t *)target)[size] = (uint8_t)value;
    return target;
}

void *memcpy(void *target, const void *source, size_t size)
{
    while (size--)
        ((uint8_t *)target)[size] = ((const uint8_t *)source)[size];
    return target;
}

static uint16_t draw_noise(void *context)
{
    (void)context;
    return (uint16_t)chip.noise;
}

static bool store_memory(void *context, const gen2_tag_memory *memory)
{
    (void)context;
    for (size_t i = 0; i < sizeof *memory; i++)
        chip.store_byte = ((const uint8_t *)memory)[i];
    return chip.store_done;
}

void reset(void)
{
    gen2_tag_core_init(&tag, &stored_memory, (gen2_tag_platform){NULL, draw_noise, store_memory});
    tag.memory.suite = &gen2_paper_tag_suite;
    gen2_tag_core_power(&tag, true, chip.microseconds);
    for (;;) {
        gen2_bits *frame = &answer.bits; /* one buffer serves both directions */
        frame->length = 0;
        for (uint32_t left = chip.received_count; left; left--)
            gen2_bits_append(frame, chip.received_bit, 1);
        if (chip.t2_expired)
            gen2_tag_core_t2_expired(&tag);
        if (gen2_command_decode(frame, &command) != GEN2_PARSE_OK)
            continue;
        gen2_tag_core_command(&tag, &command, chip.microseconds, &answer);
        chip.reply_timing = answer.timing;
        for (size_t i = 0; i < frame->length; i++)
            chip.sent_bit = gen2_bits_get(frame, i, 1);
    }
}
