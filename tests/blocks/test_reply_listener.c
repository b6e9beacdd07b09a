#include "blocks/reader/reply_listener.h"
#include "phy/transmit/backscatter_modulator.h"
#include "support/check.h"

#include <math.h>

enum {
    REPLIES = 3,
    SPACING = 4000, /* samples */
    LENGTH = REPLIES * SPACING,
};

static const double RATE_HZ = 2e6, BLF_HZ = 160e3, FIRST_S = 200e-6;

/* Returns where the last reply ends. */
static size_t render(const gen2_bits *bits, gen2_sample *samples)
{
    gen2_backscatter reply = {.coding = GEN2_MILLER2, .blf_hz = BLF_HZ, .bits = bits};
    for (size_t i = 0; i < LENGTH; i++)
        samples[i] = 0.3F;
    for (int i = 0; i < REPLIES; i++) {
        gen2_backscatter_modulator modulator;
        reply.start_s = FIRST_S + i * SPACING / RATE_HZ;
        gen2_backscatter_modulator_init(&modulator, &reply, RATE_HZ);
        gen2_backscatter_modulator_add(&modulator, 0.01F, 0, samples, LENGTH);
    }
    return (size_t)ceil(gen2_backscatter_end_s(&reply) * RATE_HZ);
}

/* Hears the replies twice, each time cut this many samples before the last one ends. */
static int count_heard(const char *hex, gen2_crc_status crc, size_t chunk, size_t cut)
{
    static gen2_sample samples[LENGTH];
    gen2_bits bits;
    assert_true(gen2_bits_from_hex(&bits, hex));
    size_t end = render(&bits, samples) - cut;
    gen2_link link = {.coding = GEN2_MILLER2, .blf_hz = BLF_HZ, .rate_hz = RATE_HZ};
    gen2_reply_listener *listener = gen2_reply_listener_create(&link, 0, NULL);
    assert_non_null(listener);
    int heard = 0;
    for (size_t pass = 0; pass < 2; pass++) {
        int in_pass = 0;
        for (size_t done = 0; done < end;) {
            size_t count = chunk < end - done ? chunk : end - done;
            done += gen2_reply_listener_execute(listener, samples + done, count);
            if (done == end)
                gen2_reply_listener_flush(listener);
            gen2_event event;
            if (!gen2_reply_listener_next_event(listener, &event))
                continue;
            double start = FIRST_S * RATE_HZ + in_pass++ * SPACING + (double)(pass * end);
            assert_true(fabs(event.t * RATE_HZ - start) < 1);
            assert_true(gen2_bits_equal(&event.frame.bits, &bits));
            assert_int_equal(event.frame.crc, crc);
        }
        heard += in_pass;
    }
    gen2_reply_listener_destroy(listener);
    return heard;
}

TEST(hears_every_reply_at_any_chunk_size)
{
    assert_int_equal(count_heard("08001111CCAE", GEN2_CRC_OK, 1, 0), 2 * REPLIES);
    assert_int_equal(count_heard("08001111CCAE", GEN2_CRC_OK, LENGTH, 0), 2 * REPLIES);
}

TEST(gives_a_reply_whose_crc_is_bad)
{
    assert_int_equal(count_heard("08001111CCAF", GEN2_CRC_BAD, 100, 0), 2 * REPLIES);
}

TEST(does_not_complete_a_reply_that_was_cut)
{
    assert_int_equal(count_heard("08001111CCAE", GEN2_CRC_OK, 100, 100), 2 * (REPLIES - 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hears_every_reply_at_any_chunk_size),
        cmocka_unit_test(gives_a_reply_whose_crc_is_bad),
        cmocka_unit_test(does_not_complete_a_reply_that_was_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
