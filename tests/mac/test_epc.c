#include "support/check.h"

#include "mac/codec/epc.h"
#include "mac/codec/tid.h"
#include "util/error.h"
#include "util/random.h"
#include <stdio.h>
#include <string.h>

/* Examples of the Tag Data Standard, annex E.3. */
static const char *const EXAMPLES[][2] = {
    {"3074257BF7194E4000001A85", "sgtin-96:3.0614141.812345.6789"},
    {"3674257BF6B7A659B2C2BF100000000000000000000000000000", "sgtin-198:3.0614141.712345.32a%2Fb"},
    {"3174257BF4499602D2000000", "sscc-96:3.0614141.1234567890"},
    {"3274257BF46072000000162E", "sgln-96:3.0614141.12345.5678"},
    {"3974257BF46072CD9615F8800000000000000000000000000000", "sgln-195:3.0614141.12345.32a%2Fb"},
    {"3374257BF40C0E400000162E", "grai-96:3.0614141.12345.5678"},
    {"3774257BF40C0E59B2C2BF1000000000000000000000", "grai-170:3.0614141.12345.32a%2Fb"},
    {"3474257BF40000000000162E", "giai-96:3.0614141.5678"},
    {"350007AB70425D4000000586", "gid-96:31415.271828.1414"},
    {"2C74257BF46072000000162E", "gdti-96:3.0614141.12345.5678"},
    {"2D74257BF4499602D2000000", "gsrn-96:3.0614141.1234567890"},
    {"3E74F4E4E7039B061438997367D0C18B266D1AB66EE0", "gdti-174:3.4012345.98765.ABCDefgh012345678"},
};

static gen2_bits parsed(const char *text)
{
    gen2_bits epc;
    gen2_error error = {0};
    if (gen2_epc_parse(text, &epc, &error))
        fail_msg("%s %s", text, error.message);
    return epc;
}

TEST(the_standards_examples_go_both_ways)
{
    for (size_t i = 0; i < GEN2_COUNT(EXAMPLES); i++) {
        char uri[GEN2_EPC_URI_SIZE];
        gen2_bits epc = parsed(EXAMPLES[i][0]), bare = parsed(EXAMPLES[i][1]);
        assert_true(gen2_epc_uri(&epc, uri));
        assert_string_equal(uri + strlen("urn:epc:tag:"), EXAMPLES[i][1]);
        gen2_bits whole = parsed(uri);
        assert_true(gen2_bits_equal(&epc, &whole) && gen2_bits_equal(&epc, &bare));
    }
}

TEST(the_largest_values_fit_every_partition)
{
    for (int digits = 6; digits <= 12; digits++) {
        char uri[GEN2_EPC_URI_SIZE], again[GEN2_EPC_URI_SIZE];
        snprintf(uri, sizeof uri, "urn:epc:tag:sgtin-96:7.%.*s.%.*s.274877906943", digits,
                 "999999999999", 13 - digits, "9999999");
        gen2_bits epc = parsed(uri);
        assert_int_equal(gen2_bits_get(&epc, 11, 3), 12 - digits);
        assert_true(gen2_epc_uri(&epc, again));
        assert_string_equal(uri, again);
    }
}

/* Two EPCs never share a URI, or a user who typed it could get the wrong tag. */
TEST(a_damaged_epc_has_no_uri_or_its_own)
{
    gen2_random random = gen2_random_seeded(1, 0);
    unsigned named = 0, trials = 20000;
    for (unsigned trial = 0; trial < trials; trial++) {
        gen2_bits epc = parsed(EXAMPLES[trial % GEN2_COUNT(EXAMPLES)][0]);
        for (unsigned flips = 1 + trial % 5; flips--;) {
            uint32_t at = gen2_random_below(&random, epc.length);
            epc.bytes[at / 8] ^= 0x80 >> at % 8;
        }
        char uri[GEN2_EPC_URI_SIZE];
        if (!gen2_epc_uri(&epc, uri))
            continue;
        gen2_bits again = parsed(uri);
        assert_true(gen2_bits_equal(&epc, &again));
        named++;
    }
    assert_in_range(named, trials / 5, trials * 4 / 5);
}

TEST(a_bad_uri_is_told_its_fault)
{
    static const char *const CASES[][2] = {
        {"sgtin-96:3.0614141.812345.06789", "leading zeros"},
        {"sgtin-96:3.0614141.812345.274877906944", "274877906943"},
        {"sgtin-96:3.0614141.812345.18446744073709551617", "274877906943"},
        {"sgtin-96:8.0614141.812345.1", "filter"},
        {"sgtin-96:3.0614141.12345.1", "6 digits"},
        {"sgtin-96:0614141.812345.1", "filter"},
        {"sgtin-96:3.0614141.812345", "lacks the serial"},
        {"sgtin-198:3.0614141.812345.", "1 to 20"},
        {"sgtin-198:3.0614141.812345.123456789012345678901", "1 to 20"},
        {"sgtin-198:3.0614141.812345.a%", "%25"},
        {"urn:epc:id:sgtin:0614141.812345.6789", "tag URI"},
        {"urn:epc:tag:adi-var:3.35962.PQ7VZ4.M37GXB92", "adi-var"},
        {"urn:epc:pat:sgtin-96:3.0614141.*.*", "tag URI"},
        {"giai-202:3.0614141.ab", "giai-202"},
        {"30G4", "digit 3"},
    };
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        gen2_bits epc;
        gen2_error error;
        assert_int_equal(gen2_epc_parse(CASES[i][0], &epc, &error), GEN2_ERR_INPUT);
        if (!strstr(error.message, CASES[i][1]))
            fail_msg("%s %s", CASES[i][0], error.message);
    }
}

TEST(makers_are_named_whatever_the_flags)
{
    static const char *const KNOWN[][2] = {
        {"E2801160", "Impinj"}, {"E2C06894", "NXP"}, {"E2003412", "Alien"}};
    for (size_t i = 0; i < GEN2_COUNT(KNOWN); i++) {
        gen2_bits tid = parsed(KNOWN[i][0]);
        assert_string_equal(gen2_tid_maker(&tid), KNOWN[i][1]);
    }
    static const char *const UNKNOWN[] = {"E0001160", "E29FF000", "E2800000", "E280"};
    for (size_t i = 0; i < GEN2_COUNT(UNKNOWN); i++) {
        gen2_bits tid = parsed(UNKNOWN[i]);
        assert_null(gen2_tid_maker(&tid));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_standards_examples_go_both_ways),
        cmocka_unit_test(the_largest_values_fit_every_partition),
        cmocka_unit_test(a_damaged_epc_has_no_uri_or_its_own),
        cmocka_unit_test(a_bad_uri_is_told_its_fault),
        cmocka_unit_test(makers_are_named_whatever_the_flags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
