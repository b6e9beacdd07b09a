#include "phy/timing.h"
#include "support/check.h"
#include "util/error.h"
#include "util/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static gen2_link completed(const char *name, gen2_link link)
{
    gen2_error error;
    if ((name && gen2_link_parse(&link, name, &error)) || gen2_link_complete(&link, &error))
        fail_msg("%s", error.message);
    return link;
}

static void assert_between(double value, double min, double max)
{
    assert_near(value, (min + max) / 2, (max - min) / 2 + 1e-8 * max);
}

/* The standard's limits, apart from the library's copy of them. */
static void assert_legal(const gen2_link *link)
{
    bool dr8 = link->divide_ratio == GEN2_DR_8;
    double trcal = (dr8 ? 8 : 64.0 / 3) / link->blf_hz;
    assert_between(link->tari_s, 6.25e-6, 25e-6);
    assert_between(link->data1_tari, 1.5, 2);
    assert_between(trcal, dr8 ? 17.2e-6 : 33.3e-6, dr8 ? 200e-6 : 225e-6);
    assert_between(trcal / (link->tari_s * (1 + link->data1_tari)), 1.1, 3);
    assert_between(link->pw_tari, fmax(0.265, 2e-6 / link->tari_s), 0.525);
    assert_between(link->depth, 0.8, 1);
}

TEST(names_give_coding_and_blf)
{
    gen2_link link = {.tari_s = 12.5e-6};
    assert_int_equal(gen2_link_parse(&link, "M8-256.5", NULL), GEN2_OK);
    assert_true(link.coding == GEN2_MILLER8 && link.blf_hz == 256500 && link.tari_s == 12.5e-6);
    assert_int_equal(gen2_link_parse(&link, "Fm0-640", NULL), GEN2_OK);
    assert_true(link.coding == GEN2_FM0 && link.blf_hz == 640e3);

    const char *typed[] = {"miller4-250",
                           "m4-250k",
                           "M4-250kHz",
                           "miller-4-250",
                           " m4-250\r\n",
                           "m4_0.25 MHz",
                           "Miller 4 250 kHz\xC2\xA0"};
    for (size_t i = 0; i < GEN2_COUNT(typed); i++) {
        link = (gen2_link){0};
        assert_int_equal(gen2_link_parse(&link, typed[i], NULL), GEN2_OK);
        assert_true(link.coding == GEN2_MILLER4 && link.blf_hz == 250e3);
    }
}

TEST(bad_names_are_refused_and_change_nothing)
{
    const char *names[] = {"",        "fm0",        "fm0-",    "m3-250",   "m4-nan",
                           "m4--250", "miller-250", "m4-39",   "m4-250us", "m4-2.5.0",
                           "m4-641",  "m4-0",       "m4-0x80", "m4-inf",   NULL};
    for (size_t i = 0; i < GEN2_COUNT(names); i++) {
        gen2_link link = {0};
        assert_int_equal(gen2_link_parse(&link, names[i], NULL), GEN2_ERR_INPUT);
        assert_true(link.coding == 0 && link.blf_hz == 0);
    }
    gen2_error error;
    assert_int_equal(gen2_link_parse(&(gen2_link){0}, "m4-250000", &error), GEN2_ERR_INPUT);
    assert_contains(error.message, "give 250,");
}

TEST(defaults_have_long_symbols_but_at_640_khz)
{
    const struct {
        const char *name;
        double tari_us, data1, rate_hz;
    } links[] = {
        {NULL, 25, 2, 2e6},          {"m4-160", 25, 2, 2e6},     {"m8-250", 25, 2, 2e6},
        {"m4-300", 25, 1.55, 2e6},   {"m2-320", 24.2, 1.5, 2e6}, {"fm0-500", 15.5, 1.5, 5e6},
        {"fm0-640", 6.25, 1.5, 5e6},
    };
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        gen2_link link = completed(links[i].name, (gen2_link){0});
        assert_near(link.tari_s * 1e6, links[i].tari_us, 1e-9);
        assert_near(link.data1_tari, links[i].data1, 1e-9);
        assert_near(link.rate_hz, links[i].rate_hz, 0);
    }
    gen2_link unnamed = completed(NULL, (gen2_link){0});
    assert_true(unnamed.coding == GEN2_FM0 && unnamed.blf_hz == 40e3);
}

TEST(every_blf_completes_to_a_legal_link_that_then_stays)
{
    for (int khz = 40; khz <= 640; khz++)
        for (gen2_modulation modulation = GEN2_DSB_ASK; modulation <= GEN2_PR_ASK; modulation++) {
            gen2_link link = {.blf_hz = khz * 1e3, .modulation = modulation};
            link = completed(NULL, link);
            assert_legal(&link);
            gen2_link again = completed(NULL, link);
            assert_true(again.tari_s == link.tari_s && again.data1_tari == link.data1_tari);
        }
}

TEST(other_fields_fit_an_override)
{
    assert_int_equal(completed("m4-250", (gen2_link){.tari_s = 6.25e-6}).divide_ratio, GEN2_DR_8);
    assert_near(completed("m4-160", (gen2_link){.divide_ratio = GEN2_DR_8}).tari_s, 18.15e-6,
                1e-12);
    assert_near(completed("m4-300", (gen2_link){.data1_tari = 2}).tari_s, 21.5e-6, 1e-12);
    assert_near(completed("fm0-640", (gen2_link){.pw_tari = 0.3}).tari_s, 6.7e-6, 1e-12);
    assert_near(completed(NULL, (gen2_link){.tari_s = 6.25e-6}).blf_hz, 143e3, 1e-6);
    assert_near(completed(NULL, (gen2_link){.divide_ratio = GEN2_DR_64_3}).blf_hz, 95e3, 1e-6);
}

static double number_after(const char *message, const char *words)
{
    const char *found = strstr(message, words);
    return found ? strtod(found + strlen(words), NULL) : NAN;
}

/* Changes the field that a refusal is about to the value that it suggests. */
static void take_advice(gen2_link *link, const char *message)
{
    const struct {
        const char *topic, *words;
        double *field, unit;
    } advice[] = {
        {"the BLF must", "works is", &link->blf_hz, 1e3},
        {"DR ", "BLF that works,", &link->blf_hz, 1e3},
        {"Tari must", "works is", &link->tari_s, 1e-6},
        {"TRcal must", "Tari that works is", &link->tari_s, 1e-6},
        {"data-1 must", "works is", &link->data1_tari, 1},
        {"PW must", "works is", &link->pw_tari, 1},
        {"the modulation depth", "works is", &link->depth, 1},
        {"PR-ASK", "works is", &link->depth, 1},
        {"a sample rate", "works is", &link->rate_hz, 1},
    };
    for (size_t i = 0; i < GEN2_COUNT(advice); i++)
        if (strncmp(message, advice[i].topic, strlen(advice[i].topic)) == 0) {
            *advice[i].field = number_after(message, advice[i].words) * advice[i].unit;
            return;
        }
    fail_msg("no advice in: %s", message);
}

static double sometimes(gen2_random *random, double low, double high)
{
    return gen2_random_below(random, 2) ? gen2_random_uniform(random, low, high) : 0;
}

TEST(one_wrong_field_is_mended_by_the_suggested_value)
{
    const gen2_link links[] = {
        {.blf_hz = 700e3},
        {.blf_hz = 640e3, .divide_ratio = GEN2_DR_8},
        {.blf_hz = 40e3, .tari_s = 6.25e-6},
        {.blf_hz = 40e3, .tari_s = 3e-6},
        {.blf_hz = 640e3, .tari_s = 25e-6},
        {.blf_hz = 640e3, .tari_s = 30e-6},
        {.blf_hz = 640e3, .tari_s = 6.25e-6, .pw_tari = 0.3},
        {.blf_hz = 640e3, .tari_s = 6.25e-6, .pw_tari = 0.1},
        {.blf_hz = 300e3, .tari_s = 25e-6, .data1_tari = 2},
        {.blf_hz = 300e3, .tari_s = 25e-6, .data1_tari = 3},
        {.blf_hz = 40e3, .data1_tari = 1.5},
        {.blf_hz = 640e3, .rate_hz = 2e6},
        {.modulation = GEN2_PR_ASK, .depth = 0.5},
        {.rate_hz = -1},
        {.rate_hz = INFINITY},
    };
    for (size_t i = 0; i < GEN2_COUNT(links); i++) {
        gen2_link link = links[i];
        gen2_error error;
        assert_int_equal(gen2_link_complete(&link, &error), GEN2_ERR_INPUT);
        take_advice(&link, error.message);
        link = completed(NULL, link);
        assert_legal(&link);
    }
}

TEST(advice_leads_from_any_link_to_a_legal_one)
{
    gen2_random random = gen2_random_seeded(1, 0);
    for (int trial = 0; trial < 5000; trial++) {
        gen2_link link = {.divide_ratio = (gen2_divide_ratio)gen2_random_below(&random, 3)};
        link.modulation = (gen2_modulation)gen2_random_below(&random, 3);
        link.blf_hz = sometimes(&random, 20e3, 700e3);
        link.tari_s = sometimes(&random, 4e-6, 28e-6);
        link.data1_tari = sometimes(&random, 1.4, 2.1);
        link.pw_tari = sometimes(&random, 0.2, 0.6);
        link.depth = sometimes(&random, 0.7, 1.1);
        link.rate_hz = sometimes(&random, 1e5, 4e6);
        gen2_error error;
        for (int refusals = 0; gen2_link_complete(&link, &error); refusals++) {
            if (refusals > 7)
                fail_msg("still refused: %s", error.message);
            take_advice(&link, error.message);
        }
        assert_legal(&link);
    }
}

TEST(refusals_name_the_rule)
{
    gen2_error error;
    gen2_link_complete(&(gen2_link){.blf_hz = 40e3, .tari_s = 6.25e-6}, &error);
    assert_contains(error.message, "TRcal must be 1.1 to 3 times RTcal");
    assert_contains(error.message, "22.23 us");
    gen2_link_complete(&(gen2_link){.blf_hz = 640e3, .rate_hz = 2e6}, &error);
    assert_contains(error.message, "too low");
    assert_contains(error.message, "2944000");
}

TEST(nonsense_is_refused)
{
    const double values[] = {NAN, INFINITY, -INFINITY, -1, 1e300};
    gen2_link link;
    double *fields[] = {&link.blf_hz, &link.tari_s,  &link.data1_tari, &link.pw_tari,
                        &link.depth,  &link.rate_hz, &link.extra_t1_s};
    for (size_t f = 0; f < GEN2_COUNT(fields); f++)
        for (size_t v = 0; v < GEN2_COUNT(values); v++) {
            link = (gen2_link){0};
            *fields[f] = values[v];
            assert_int_equal(gen2_link_complete(&link, NULL), GEN2_ERR_INPUT);
        }
    assert_int_equal(gen2_link_complete(&(gen2_link){.coding = 3}, NULL), GEN2_ERR_INPUT);
    assert_int_equal(gen2_link_complete(&(gen2_link){.divide_ratio = 3}, NULL), GEN2_ERR_INPUT);
    assert_int_equal(gen2_link_complete(&(gen2_link){.modulation = 3}, NULL), GEN2_ERR_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_give_coding_and_blf),
        cmocka_unit_test(bad_names_are_refused_and_change_nothing),
        cmocka_unit_test(defaults_have_long_symbols_but_at_640_khz),
        cmocka_unit_test(every_blf_completes_to_a_legal_link_that_then_stays),
        cmocka_unit_test(other_fields_fit_an_override),
        cmocka_unit_test(one_wrong_field_is_mended_by_the_suggested_value),
        cmocka_unit_test(advice_leads_from_any_link_to_a_legal_one),
        cmocka_unit_test(refusals_name_the_rule),
        cmocka_unit_test(nonsense_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
