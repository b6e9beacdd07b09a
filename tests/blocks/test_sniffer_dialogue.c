/* What the sniffer makes of a conversation: types, measurements, violations and statistics. */
#include "blocks/sniffer/sniffer.h"
#include "support/check.h"
#include "support/sniffing.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define HANDLE "x1601"
#define QUIET (&(synth_channel){.noise = 2e-6})

static sniffed hear_all(synth *s, const synth_channel *channel)
{
    synth_finish(s, channel);
    sniffed heard = sniff(s->samples, s->count, s->link.rate_hz);
    sniff_score score = sniffed_score(&heard, s->frames, s->frame_count, 4e-6, true);
    assert_int_equal(score.missed + score.extra, 0);
    return heard;
}

static void free_both(synth *s, sniffed *heard)
{
    sniffed_free(heard);
    synth_free(s);
}

static gen2_bits checked(const char *text)
{
    return synth_with_crc(bits_from(text));
}

static void ask(synth *s, gen2_frame_type type, const char *text)
{
    synth_wait(s, 100e-6);
    synth_command(s, type, checked(text));
}

static void answer(synth *s, double delay_s, gen2_frame_type type, gen2_bits bits)
{
    synth_tag tag = {.step = 0.02F, .delay_s = delay_s, .long_pilot = delay_s > 0};
    synth_reply(s, &tag, type, bits);
}

static gen2_bits read_reply(synth *s, unsigned words)
{
    gen2_bits bits = bits_from("0"), data = synth_random_bits(s, 16 * words);
    gen2_bits_append_range(&bits, &data, 0, data.length);
    gen2_bits_append(&bits, 0x1601, 16);
    return synth_with_crc(bits);
}

TEST(every_shape_of_access_reply)
{
    for (unsigned m = 1; m <= 8; m *= 2) {
        synth s = synth_begin(synth_link_for(m, 160e3, 1.5e6), m);
        s.link.trext = false;
        synth_round(&s, &(synth_tag){.step = 0.02F}, 6, 5);
        ask(&s, GEN2_FRAME_REQ_RN, "xC1 x1600");
        answer(&s, 0, GEN2_FRAME_HANDLE, checked(HANDLE));
        ask(&s, GEN2_FRAME_READ, "xC2 11 x00 xFF " HANDLE);
        answer(&s, 0, GEN2_FRAME_REPLY, read_reply(&s, 255));
        ask(&s, GEN2_FRAME_READ, "xC2 11 x00 x00 " HANDLE);
        answer(&s, 0, GEN2_FRAME_REPLY, read_reply(&s, 9));
        ask(&s, GEN2_FRAME_READ, "xC2 00 x00 x02 " HANDLE);
        answer(&s, 0, GEN2_FRAME_ERROR, checked("1 x04 " HANDLE));
        ask(&s, GEN2_FRAME_WRITE, "xC3 11 x00 xBEEF " HANDLE);
        answer(&s, 19.8e-3, GEN2_FRAME_REPLY, checked("0 " HANDLE));
        ask(&s, GEN2_FRAME_AUTHENTICATE, "xD5 x3 x00 x008 xAB " HANDLE);
        answer(&s, 15e-3, GEN2_FRAME_REPLY, checked("1110010 00 x0000 " HANDLE));
        answer(&s, 31e-3, GEN2_FRAME_REPLY, checked("1110010 00 x0000 " HANDLE));
        answer(&s, 50e-3, GEN2_FRAME_REPLY, checked("1110010 10 x0021 xCAFE " HANDLE));
        ask(&s, GEN2_FRAME_KILL, "xC4 x1234 000 " HANDLE);
        answer(&s, 0, GEN2_FRAME_HANDLE, checked(HANDLE));
        ask(&s, GEN2_FRAME_KILL, "xC4 x5678 000 " HANDLE);
        answer(&s, 1e-6, GEN2_FRAME_REPLY, checked("0 " HANDLE));
        sniffed heard = hear_all(&s, QUIET);
        gen2_frame_type asked = GEN2_FRAME_UNKNOWN;
        for (size_t i = 0; i < heard.count; i++) {
            const gen2_frame *frame = &heard.events[i].frame;
            if (gen2_frame_from_tag(frame->type))
                assert_int_equal(frame->answers, asked);
            else
                asked = frame->type;
            assert_int_not_equal(frame->crc, GEN2_CRC_BAD);
            assert_int_equal(frame->violations & ~(uint32_t)GEN2_VIOLATES_T2, 0);
        }
        free_both(&s, &heard);
    }
}

TEST(a_reply_too_long_to_hold_at_the_full_rate)
{
    synth s = synth_begin(synth_link_for(2, 40e3, 11e6), 1);
    synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
    synth_wait(&s, 400e-6);
    ask(&s, GEN2_FRAME_READ, "xC2 11 x00 xFF " HANDLE);
    answer(&s, 0, GEN2_FRAME_REPLY, read_reply(&s, 255));
    synth_wait(&s, 200e-6);
    synth_round(&s, &(synth_tag){.step = 0.02F}, 1, 5);
    sniffed heard = hear_all(&s, &(synth_channel){0});
    free_both(&s, &heard);
}

TEST(epc_replies_of_other_shapes)
{
    gen2_bits with_response = checked("x0800 x1111"), response = checked("xCAFE xF00D");
    gen2_bits_append_range(&with_response, &response, 0, response.length);
    const gen2_bits replies[] = {checked("00000 101"), checked("00000 xDEADBEEF 1"),
                                 checked("00000 10110011100"), checked("x0000"), with_response};
    for (unsigned i = 0; i < 2 * GEN2_COUNT(replies); i++) {
        synth s = synth_begin(synth_link_for(1 + i % 2, 160e3, 2e6), i);
        ask(&s, GEN2_FRAME_SELECT, "1010 100 000 01 x20 x08 x30 1");
        synth_wait(&s, 100e-6);
        synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
        synth_wait(&s, 200e-6);
        synth_command(&s, GEN2_FRAME_ACK, synth_ack(bits_from(HANDLE)));
        answer(&s, 0, GEN2_FRAME_EPC, replies[i / 2]);
        sniffed heard = hear_all(&s, QUIET);
        assert_int_equal(heard.events[3].frame.crc, GEN2_CRC_OK);
        free_both(&s, &heard);
    }
}

TEST(a_wrong_crc_on_the_air_is_reported_not_repaired)
{
    synth s = synth_begin(synth_link_for(1, 40e3, 1e6), 1);
    synth_command(&s, GEN2_FRAME_QUERY, synth_query(&s.link));
    synth_wait(&s, 400e-6);
    synth_command(&s, GEN2_FRAME_ACK, synth_ack(bits_from(HANDLE)));
    answer(&s, 0, GEN2_FRAME_EPC, bits_from("x0800 x1111 xCCAF"));
    synth_wait(&s, 200e-6);
    synth_command(&s, GEN2_FRAME_REQ_RN, bits_from("xC1 x1600 x8B70"));
    synth_wait(&s, 400e-6);
    synth_command(&s, GEN2_FRAME_UNKNOWN, checked("xE000 x1234 " HANDLE));
    sniffed heard = hear_all(&s, &(synth_channel){.noise = 1e-4});
    assert_int_equal(heard.events[2].frame.crc, GEN2_CRC_BAD);
    assert_int_equal(heard.events[3].frame.crc, GEN2_CRC_BAD);
    assert_int_equal(heard.stats.bad_crcs, 2);
    free_both(&s, &heard);
}

TEST(measurements_match_what_was_sent)
{
    for (unsigned i = 0; i < 8; i++) {
        synth s = synth_begin(synth_link_for(1U << i % 4, 160e3, 5.3e6), i);
        s.link.modulation = i < 4 ? GEN2_DSB_ASK : GEN2_PR_ASK;
        const double phase_deg = -160 + 45.0 * i;
        synth_tag tag = {.step = 0.02 * cexp(phase_deg * M_PI / 180 * I), .clock_error = 0.05};
        synth_round(&s, &tag, 6, 8);
        synth_round(&s, &tag, 6, 8);
        sniffed heard = hear_all(
            &s, &(synth_channel){.noise = synth_noise_for(&s.link, &tag, 18), .gain = 0.1});
        const gen2_frame *query = &heard.events[4].frame, *epc = &heard.events[7].frame;
        assert_near(query->delimiter_s, 12.5e-6, 0.2e-6);
        assert_near(query->tari_s, s.link.tari_s, 0.05e-6);
        assert_near(query->rtcal_s, 3 * s.link.tari_s, 0.2e-6);
        assert_near(query->trcal_s, 50e-6, 0.2e-6);
        assert_near(query->pw_s, s.link.tari_s / (i < 4 ? 2 : 3), 0.2e-6);
        assert_near(query->depth, i < 4 ? 0.9 : 1, 0.03);
        assert_near(query->gap_s, 8 / 160e3, 0.7e-6);
        assert_near(query->duration_s, s.frames[4].end - s.frames[4].t, 1e-6);
        assert_near(epc->gap_s, 0.95 * 10 / 160e3, 1.2e-6);
        assert_near(epc->blf_hz, 168e3, 100);
        assert_near(epc->rssi_db, 20 * log10(0.002), 0.5);
        assert_near(epc->snr_db, 18, 1.5);
        assert_int_equal(epc->coding, s.link.m);
        assert_true(epc->trext && !epc->collided);
        for (size_t reply = 1; reply < 8; reply += 2)
            assert_near(remainder(heard.events[reply].frame.phase_deg - phase_deg, 360), 0, 6);
        for (size_t frame = 0; frame < heard.count; frame++)
            assert_int_equal(heard.events[frame].frame.violations, 0);
        free_both(&s, &heard);
    }
}

static uint32_t violations_in(synth_link link, synth_tag tag, double t2_tpri)
{
    synth s = synth_begin(link, 1);
    tag.step = 0.02F;
    synth_round(&s, &tag, 1, t2_tpri);
    sniffed heard = hear_all(&s, QUIET);
    uint32_t violations = 0;
    for (size_t i = 0; i < heard.count; i++)
        violations |= heard.events[i].frame.violations;
    free_both(&s, &heard);
    return violations;
}

#define WITH(field, value) (link = legal, link.field = (value), link)

TEST(each_broken_limit_is_flagged_alone)
{
    const synth_link legal = synth_link_for(2, 64e3, 2e6);
    const synth_tag tag = {0};
    synth_link link;
    assert_int_equal(violations_in(legal, tag, 3), 0);
    assert_int_equal(violations_in(legal, tag, 20), 0);
    assert_int_equal(violations_in(WITH(delimiter_s, 15e-6), tag, 9), GEN2_VIOLATES_DELIMITER);
    assert_int_equal(violations_in(WITH(tari_s, 27e-6), tag, 9), GEN2_VIOLATES_TARI);
    assert_int_equal(violations_in(WITH(data1_tari, 2.2), tag, 9), GEN2_VIOLATES_RTCAL);
    assert_int_equal(violations_in(WITH(tari_s, 12e-6), tag, 9), GEN2_VIOLATES_TRCAL);
    assert_int_equal(violations_in(WITH(pw_tari, 0.2), tag, 9), GEN2_VIOLATES_PW);
    assert_int_equal(violations_in(WITH(depth, 0.6), tag, 9), GEN2_VIOLATES_DEPTH);
    assert_int_equal(violations_in(legal, (synth_tag){.delay_s = 30e-6}, 9), GEN2_VIOLATES_T1);
    assert_int_equal(violations_in(legal, (synth_tag){.clock_error = 0.15, .delay_s = 23e-6}, 9),
                     GEN2_VIOLATES_BLF);
    assert_int_equal(violations_in(legal, tag, 2), GEN2_VIOLATES_T2);
    assert_int_equal(violations_in(legal, tag, 25), GEN2_VIOLATES_T2);

    synth s = synth_begin(legal, 1);
    synth_command(&s, GEN2_FRAME_NAK, bits_from("xC0"));
    synth_wait(&s, 100e-6);
    synth_command(&s, GEN2_FRAME_NAK, bits_from("xC0"));
    sniffed heard = hear_all(&s, QUIET);
    assert_int_equal(heard.events[1].frame.violations, GEN2_VIOLATES_T4);
    free_both(&s, &heard);
}

static void add_slot(synth *s, unsigned tags)
{
    synth_command(s, GEN2_FRAME_QUERY, synth_query(&s->link));
    for (unsigned i = 0; i < tags; i++) {
        synth_tag tag = synth_usual_tag(s);
        tag.clock_error = gen2_random_uniform(&s->random, -0.05, 0.05);
        tag.step *= (float)gen2_random_uniform(&s->random, 0.6, 1);
        synth_reply(s, &tag, GEN2_FRAME_RN16, synth_random_bits(s, 16));
    }
    s->frame_count -= tags > 1 ? tags : 0;
    synth_wait(s, (tags ? 6 : 400) / s->link.blf_hz);
}

TEST(slots_are_classed_and_collisions_are_not_good_frames)
{
    const unsigned each = 40;
    for (unsigned i = 0; i < 8; i++) {
        synth s = synth_begin(synth_link_for(1U << i % 4, 250e3, 2e6), i);
        s.link.trext = i < 4;
        for (unsigned slot = 0; slot < 4 * each; slot++)
            add_slot(&s, slot % 4);
        synth_finish(&s, &(synth_channel){
                             .noise = synth_noise_for(&s.link, &(synth_tag){.step = 0.02F}, 27)});
        sniffed heard = sniff(s.samples, s.count, 2e6);
        size_t kept = 0;
        for (size_t event = 0; event < heard.count; event++)
            if (!heard.events[event].frame.collided)
                heard.events[kept++] = heard.events[event];
        heard.count = kept;
        sniff_score score = sniffed_score(&heard, s.frames, s.frame_count, 4e-6, false);
        assert_int_equal(score.missed + score.extra, 0);
        assert_int_equal(heard.stats.empty_slots, each);
        assert_in_range(heard.stats.single_slots, each, each + 2);
        assert_int_equal(heard.stats.single_slots + heard.stats.collided_slots, 3 * each);
        free_both(&s, &heard);
    }
}

TEST(noise_and_bare_carrier_hold_nothing)
{
    static const double RATES_HZ[] = {100e3, 400e3, 4e6};
    for (unsigned i = 0; i < 12; i++) {
        synth s = synth_begin(synth_link_for(1, 40e3, RATES_HZ[i % 3]), i);
        const bool carrier = i & 1;
        synth_wait(&s, 3e5 / s.link.rate_hz);
        synth_finish(&s, &(synth_channel){
                             .noise = carrier ? 1e-4 : 1e4, .envelope = i >= 6, .offset_hz = 5e3});
        sniffed heard = sniff(s.samples, s.count, s.link.rate_hz);
        assert_int_equal(heard.count, 0);
        assert_int_equal(heard.stats.carrier_seen, carrier);
        assert_true(heard.stats.likely_rate_hz == 0);
        free_both(&s, &heard);
    }
}

TEST(a_wrong_rate_is_noticed_and_the_right_one_given)
{
    static const double STATED_HZ[] = {40e3, 400e3, 1e6, 2e6, 2.8e6, 6e6, 8e6, 20e6, 61e6};
    synth s = synth_begin(synth_link_for(4, 160e3, 4e6), 1);
    for (int round = 0; round < 3; round++)
        synth_round(&s, &(synth_tag){.step = 0.02F}, 6, 10);
    synth_finish(&s, QUIET);
    for (size_t i = 0; i < GEN2_COUNT(STATED_HZ); i++) {
        sniffed heard = sniff(s.samples, s.count, STATED_HZ[i]);
        assert_near(heard.stats.likely_rate_hz, 4e6, 0.2e6);
        sniffed_free(&heard);
    }
    sniffed heard = sniff(s.samples, s.count, 4e6);
    assert_true(heard.stats.likely_rate_hz == 0);
    free_both(&s, &heard);

    gen2_error error;
    assert_null(gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = 2}, &error));
    assert_contains(error.message, "sample rate of 2 ");
}

static void assert_same_events(const sniffed *a, const sniffed *b)
{
    assert_int_equal(a->count, b->count);
    for (size_t i = 0; i < a->count; i++) {
        const gen2_frame *x = &a->events[i].frame, *y = &b->events[i].frame;
        const double ours[] = {a->events[i].t, x->duration_s, x->tari_s, x->snr_db, x->phase_deg};
        const double theirs[] = {b->events[i].t, y->duration_s, y->tari_s, y->snr_db, y->phase_deg};
        assert_memory_equal(ours, theirs, sizeof ours);
        assert_bits_equal(&x->bits, &y->bits);
    }
}

TEST(neither_chunk_size_nor_kernels_change_the_events)
{
    static const size_t CHUNKS[] = {1, 7, 1000, 4097, SIZE_MAX};
    synth s = synth_begin(synth_link_for(2, 160e3, 2e6), 1);
    synth_tag tag = synth_usual_tag(&s);
    for (int round = 0; round < 25; round++)
        synth_round(&s, &tag, 6, 10);
    synth_finish(&s, &(synth_channel){
                         .noise = synth_noise_for(&s.link, &tag, 8), .offset_hz = 3e3, .dc = 0.1F});
    sniffed whole = sniff(s.samples, s.count, 2e6);
    assert_true(whole.count > 90);
    for (size_t i = 0; i < GEN2_COUNT(CHUNKS); i++) {
        gen2_sniffer *sniffer =
            gen2_sniffer_create_with(&(gen2_sniffer_config){.rate_hz = 2e6},
                                     gen2_kernels_choose(i % GEN2_VECTORS_ANY), NULL);
        sniffed heard = {0};
        sniffed_feed(&heard, sniffer, s.samples, s.count, CHUNKS[i]);
        gen2_sniffer_flush(sniffer);
        sniffed_fetch(&heard, sniffer);
        assert_same_events(&heard, &whole);
        sniffed_free(&heard);
        gen2_sniffer_destroy(sniffer);
    }
    free_both(&s, &whole);
}

TEST(lost_samples_cost_only_the_frame_they_cut)
{
    synth s = synth_begin(synth_link_for(1, 40e3, 1e6), 1);
    for (int round = 0; round < 2; round++)
        synth_round(&s, &(synth_tag){.step = 0.02F}, 6, 10);
    synth_finish(&s, QUIET);
    for (size_t cut = 1; cut < 4; cut++) {
        const size_t from = (size_t)((s.frames[cut].t + 300e-6) * 1e6), lost = 123;
        gen2_sniffer *sniffer = gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = 1e6}, NULL);
        sniffed heard = {0};
        sniffed_feed(&heard, sniffer, s.samples, from, from);
        gen2_sniffer_skip(sniffer, lost);
        sniffed_feed(&heard, sniffer, s.samples + from + lost, s.count - from - lost, s.count);
        gen2_sniffer_flush(sniffer);
        sniffed_fetch(&heard, sniffer);
        sniff_score score = sniffed_score(&heard, s.frames, s.frame_count, 3e-6, false);
        assert_int_equal(score.missed, 1);
        assert_int_equal(score.extra, 0);
        assert_int_equal(heard.stats.samples, s.count);
        sniffed_free(&heard);
        gen2_sniffer_destroy(sniffer);
    }
    synth_free(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shape_of_access_reply),
        cmocka_unit_test(a_reply_too_long_to_hold_at_the_full_rate),
        cmocka_unit_test(epc_replies_of_other_shapes),
        cmocka_unit_test(a_wrong_crc_on_the_air_is_reported_not_repaired),
        cmocka_unit_test(measurements_match_what_was_sent),
        cmocka_unit_test(each_broken_limit_is_flagged_alone),
        cmocka_unit_test(slots_are_classed_and_collisions_are_not_good_frames),
        cmocka_unit_test(noise_and_bare_carrier_hold_nothing),
        cmocka_unit_test(a_wrong_rate_is_noticed_and_the_right_one_given),
        cmocka_unit_test(neither_chunk_size_nor_kernels_change_the_events),
        cmocka_unit_test(lost_samples_cost_only_the_frame_they_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
