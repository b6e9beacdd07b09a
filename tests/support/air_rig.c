#include "support/air_rig.h"

#include "support/check.h"
#include <complex.h>
#include <math.h>

#define SILENT_DB (-400)
#define LONGEST_IDLE_S (2.2 * RIG_TPRI_S)

const pie_shape RIG_SHAPE = {12.5, 25, 45, 10, 160, 2, 0.9};

gen2_placed_tag rig_tag(void)
{
    gen2_placed_tag tag = {.distance_m = 1};
    gen2_bits epc = bits_from(RIG_EPC);
    gen2_tag_memory_init(&tag.memory, &epc, 1);
    return tag;
}

gen2_channel_config rig_config(const gen2_placed_tag *tags, size_t count)
{
    gen2_channel_config config = {.rate_hz = RIG_RATE_HZ,
                                  .seed = 1,
                                  .air = gen2_air_default(),
                                  .tags = tags,
                                  .tag_count = count};
    config.air.leakage_db = config.air.noise_db_hz = SILENT_DB;
    config.air.leakage_deg = 0;
    return config;
}

void rig_open(air_rig *rig, const gen2_channel_config *config)
{
    rig->now = 0;
    rig->channel = gen2_channel_create(config, NULL);
    assert_non_null(rig->channel);
    rig_carrier(rig, 1, 2e-3);
}

void rig_close(air_rig *rig)
{
    gen2_channel_destroy(rig->channel);
}

double rig_now_s(const air_rig *rig)
{
    return (double)rig->now / RIG_RATE_HZ;
}

static gen2_sample pass(air_rig *rig, gen2_sample sent)
{
    gen2_sample heard;
    gen2_channel_execute(rig->channel, &sent, &heard, 1);
    rig->now++;
    return heard;
}

void rig_carrier(air_rig *rig, float amplitude, double duration_s)
{
    for (long left = lround(duration_s * RIG_RATE_HZ); left > 0; left--)
        pass(rig, amplitude);
}

void rig_send_at(air_rig *rig, pie_shape shape, const gen2_bits *bits, double start_s)
{
    assert_true(start_s - shape.edge_us * 0.5e-6 >= rig_now_s(rig));
    if (gen2_bits_get(bits, 0, 4) != 8 || bits->length != 22)
        shape.trcal_us = 0;
    plain_pie_init(&rig->command, shape, bits, start_s);
    while (rig_now_s(rig) < rig->command.end_s + shape.edge_us * 1e-6)
        pass(rig, plain_pie_envelope(&rig->command, rig_now_s(rig)));
}

void rig_send(air_rig *rig, const char *bits)
{
    gen2_bits parsed = bits_from(bits);
    rig_send_at(rig, RIG_SHAPE, &parsed, rig_now_s(rig) + 5 * RIG_TPRI_S);
}

/* A sample is the mean level over its period, so a partial one tells where its edge lies. */
bool rig_listen(air_rig *rig, double wait_s)
{
    const float nothing = 1e-9F;
    gen2_sample before = 0, sample = 0;
    rig->edges = 0;
    for (double until_s = rig_now_s(rig) + wait_s; rig_now_s(rig) < until_s;) {
        gen2_sample after = pass(rig, 1);
        bool rises = cabsf(before) < nothing && cabsf(sample) >= nothing;
        bool falls = cabsf(after) < nothing && cabsf(sample) >= nothing;
        if (rises)
            rig->step = after;
        if ((rises || falls) && rig->edges < sizeof rig->edges_s / sizeof *rig->edges_s) {
            double beyond_half = cabsf(sample) / cabsf(rig->step) - 0.5;
            double edge = (double)rig->now - 2 + (rises ? -beyond_half : beyond_half);
            rig->edges_s[rig->edges++] = edge / RIG_RATE_HZ;
            until_s = edge / RIG_RATE_HZ + LONGEST_IDLE_S;
        }
        before = sample;
        sample = after;
    }
    return rig->edges > 0;
}

static bool chip(const air_rig *rig, size_t index)
{
    double time_s = rig->edges_s[0] + ((double)index + 0.5) * RIG_TPRI_S / 2;
    size_t passed = 0;
    while (passed < rig->edges && rig->edges_s[passed] < time_s)
        passed++;
    return passed % 2;
}

gen2_bits rig_reply(const air_rig *rig, size_t length)
{
    size_t preamble = chip(rig, 1) ? 6 : 18;
    gen2_bits bits = {0};
    for (size_t i = preamble; i < preamble + length; i++)
        gen2_bits_append(&bits, chip(rig, 2 * i) == chip(rig, 2 * i + 1), 1);
    assert_true(rig->edges_s[rig->edges - 1] <
                rig->edges_s[0] + ((double)(preamble + length) + 1.1) * RIG_TPRI_S);
    return bits;
}
