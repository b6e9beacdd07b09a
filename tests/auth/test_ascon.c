/* The Ascon suite's sessions, and the search for a tag's key. */
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/ascon/session.h"
#include "auth/suites/ascon/sieve.h"
#include "auth/suites/builtin.h"
#include "support/check.h"
#include "support/desk.h"
#include <stdio.h>
#include <string.h>

static const gen2_suite *const ascon = &gen2_ascon_suite;
static const gen2_ascon_session fresh = {.key = "fifteen letters"};

static gen2_bits sealed(gen2_ascon_session *reader, const char *command)
{
    gen2_bits plain = bits_from(command), frame;
    assert_true(gen2_ascon_seal_command(reader, &plain, &frame));
    return frame;
}

/* Made as the manual says, from the cipher alone. */
static gen2_bits documented_frame(uint8_t sender, const char *header_and_text)
{
    gen2_bits frame = bits_from(header_and_text);
    const uint8_t nonce[GEN2_ASCON_NONCE_BYTES] = {sender, frame.bytes[0], frame.bytes[1]};
    gen2_ascon cipher;
    gen2_ascon_start(&cipher, fresh.key, nonce, NULL, 0);
    gen2_ascon_encrypt(&cipher, frame.bytes + 2, frame.length / 8 - 2);
    gen2_ascon_finish(&cipher, frame.bytes + frame.length / 8);
    frame.length += 64;
    return frame;
}

TEST(frames_have_the_documented_layout)
{
    gen2_ascon_session reader = fresh, tag = fresh;
    gen2_bits frame = sealed(&reader, "xC2 11"), plain;
    gen2_bits expected = documented_frame(0, "x8001 xC2 11100000");
    assert_bits_equal(&frame, &expected);
    assert_true(gen2_ascon_open_command(&tag, &frame, &plain));
    plain = bits_from("x5A");
    assert_true(gen2_ascon_seal_answer(&tag, &plain, &frame));
    expected = documented_frame(1, "x8001 x5A80");
    assert_bits_equal(&frame, &expected);
    frame = documented_frame(0, "x8002 xC200"); /* authentic, but not filled */
    assert_false(gen2_ascon_open_command(&tag, &frame, &plain));
}

TEST(texts_of_every_length_come_through_or_are_refused_whole)
{
    gen2_ascon_session reader = fresh, tag = fresh;
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_bits plain = {0}, frame, opened;
    do {
        bool fits = plain.length < GEN2_MAX_BITS - 16 - 64;
        assert_int_equal(gen2_ascon_seal_command(&reader, &plain, &frame), fits);
        if (fits) {
            assert_true(gen2_ascon_open_command(&tag, &frame, &opened));
            assert_bits_equal(&opened, &plain);
        }
    } while (gen2_bits_append(&plain, gen2_random_below(&random, 2), 1));
}

TEST(an_altered_frame_is_refused_and_changes_nothing)
{
    gen2_ascon_session reader = fresh, tag = fresh;
    gen2_bits frame = sealed(&reader, "xC0FFEE"), plain = {0};
    for (size_t bit = 0; bit < frame.length; bit++) {
        gen2_bits flipped = frame, cut = frame;
        flipped.bytes[bit / 8] ^= 0x80U >> bit % 8;
        cut.length = (uint16_t)bit;
        assert_false(gen2_ascon_open_command(&tag, &flipped, &plain));
        assert_false(gen2_ascon_open_command(&tag, &cut, &plain));
        assert_int_equal(plain.length, 0);
    }
    assert_true(gen2_ascon_open_command(&tag, &frame, &plain));
}

TEST(replayed_reordered_and_reflected_frames_are_refused)
{
    gen2_ascon_session reader = fresh, tag = fresh;
    gen2_bits first = sealed(&reader, "x01"), second = sealed(&reader, "x01"), plain, answer;
    assert_memory_not_equal(first.bytes + 2, second.bytes + 2, 8);
    assert_false(gen2_ascon_open_answer(&reader, &second, &plain));
    assert_true(gen2_ascon_open_command(&tag, &second, &plain));
    assert_false(gen2_ascon_open_command(&tag, &second, &plain));
    assert_false(gen2_ascon_open_command(&tag, &first, &plain));

    assert_true(gen2_ascon_seal_answer(&tag, &first, &answer));
    assert_false(gen2_ascon_seal_answer(&tag, &second, &plain)); /* its nonce is used */
    assert_true(gen2_ascon_open_answer(&reader, &answer, &plain));
    assert_false(gen2_ascon_open_answer(&reader, &answer, &plain));
    sealed(&reader, "x02");
    assert_false(gen2_ascon_open_answer(&reader, &answer, &plain));
}

TEST(a_session_ends_before_its_counter_repeats)
{
    gen2_ascon_session reader = fresh;
    gen2_bits plain = {0}, frame;
    unsigned count = 0;
    while (count < 70000 && gen2_ascon_seal_command(&reader, &plain, &frame))
        count++;
    assert_int_equal(count, 32767);
}

typedef struct visits {
    unsigned count;
    gen2_secret last;
} visits;

static bool note_visit(void *context, const gen2_secret *candidate)
{
    visits *seen = context;
    *seen = (visits){seen->count + 1, *candidate};
    return true;
}

TEST(each_sieve_finds_the_key_in_any_place_and_no_other)
{
    gen2_key keys[27];
    gen2_random random = gen2_random_seeded(2, 0);
    for (size_t i = 0; i < sizeof keys; i++)
        ((uint8_t *)keys)[i] = (uint8_t)gen2_random_next(&random);
    keys[26] = (gen2_key){0}; /* what a short batch is filled with */
    gen2_challenge challenge = {.message = bits_from("x01 x0123456789ABCDEF")};
    for (size_t place = 0; place < 27; place++) {
        gen2_secret secret = gen2_key_secret(keys[place].bytes);
        desk_tag tag;
        desk_make_tag(&tag, ascon, &secret, place);
        gen2_claim claim = desk_claim(&tag, &challenge);
        for (size_t count = 0; count <= 27; count++) {
            visits seen = {0};
            gen2_ascon_sieve(keys, count, &challenge.message, &claim.response, note_visit, &seen);
            gen2_ascon_sieve_portable(keys, count, &challenge.message, &claim.response, note_visit,
                                      &seen);
            assert_int_equal(seen.count, place < count ? 2 : 0);
            if (seen.count)
                assert_memory_equal(&seen.last, &secret, sizeof secret);
        }
    }
}

static void enroll_others(gen2_backend *backend, const gen2_suite *suite, unsigned count)
{
    assert_int_equal(gen2_backend_begin_batch(backend, NULL), GEN2_OK);
    for (unsigned i = 0; i < count; i++) {
        char label[32];
        snprintf(label, sizeof label, "%s-%u", suite->name, i);
        assert_int_equal(
            gen2_backend_enroll(backend, suite, &(gen2_enrollment){.label = label}, NULL), GEN2_OK);
    }
    assert_int_equal(gen2_backend_end_batch(backend, GEN2_OK, NULL), GEN2_OK);
}

static gen2_identification work_for(gen2_backend *backend, const gen2_suite *suite, desk_tag *tag)
{
    gen2_challenge challenge = desk_challenge(backend, suite);
    return (gen2_identification){.suite = suite, .claim = desk_claim(tag, &challenge)};
}

static unsigned finish(gen2_backend *backend, gen2_identification *work)
{
    unsigned steps = 0;
    for (; !work->done; steps++)
        assert_int_equal(gen2_backend_identify_step(backend, work, NULL), GEN2_OK);
    return steps;
}

TEST(every_key_is_tried_whichever_tag_it_is)
{
    gen2_backend *backend = desk_backend(NULL, 1);
    desk_tag tags[3];
    desk_enroll(&tags[0], backend, ascon, 0);
    assert_true(desk_authenticate(backend, ascon, &tags[0]));
    enroll_others(backend, ascon, 66000);
    desk_enroll(&tags[1], backend, ascon, 1);
    desk_make_tag(&tags[2], ascon, &(gen2_secret){.length = 16}, 2);
    for (size_t i = 0; i < 3; i++) {
        gen2_identification work = work_for(backend, ascon, &tags[i]);
        assert_true(finish(backend, &work) > 2);
        assert_int_equal(work.search.keys_sifted, 66002);
        assert_string_equal(work.identity.label, i < 2 ? tags[i].label : "");
    }
    gen2_backend_close(backend);
}

TEST(others_are_served_during_a_search_and_a_revocation_then_counts)
{
    gen2_backend *backend = desk_backend(NULL, 1);
    desk_tag slow, quick;
    desk_enroll(&slow, backend, &gen2_aes_suite, 1);
    enroll_others(backend, &gen2_aes_suite, 2 * GEN2_STORE_SLICE);
    desk_enroll(&quick, backend, ascon, 2);
    gen2_identification work = work_for(backend, &gen2_aes_suite, &slow);
    while (!work.search.found.count)
        assert_int_equal(gen2_backend_identify_step(backend, &work, NULL), GEN2_OK);
    assert_false(work.done);
    assert_true(desk_authenticate(backend, ascon, &quick));
    assert_int_equal(gen2_backend_revoke(backend, slow.label, NULL), GEN2_OK);
    finish(backend, &work);
    assert_int_equal(work.identity.verdict, GEN2_VERDICT_REVOKED);
    gen2_backend_close(backend);
}

TEST(a_tag_that_shows_its_epc_needs_no_search)
{
    gen2_backend *backend = desk_backend(NULL, 1);
    gen2_enrollment shown = {.label = "shown", .epc = "E2000001"};
    assert_int_equal(gen2_backend_enroll(backend, ascon, &shown, NULL), GEN2_OK);
    desk_tag tag;
    desk_make_tag(&tag, ascon, &shown.secret, 1);
    gen2_identification work = work_for(backend, ascon, &tag);
    work.claim.epc = bits_from("xE2000001");
    assert_int_equal(finish(backend, &work), 1);
    assert_string_equal(work.identity.label, "shown");
    gen2_backend_close(backend);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_the_documented_layout),
        cmocka_unit_test(texts_of_every_length_come_through_or_are_refused_whole),
        cmocka_unit_test(an_altered_frame_is_refused_and_changes_nothing),
        cmocka_unit_test(replayed_reordered_and_reflected_frames_are_refused),
        cmocka_unit_test(a_session_ends_before_its_counter_repeats),
        cmocka_unit_test(each_sieve_finds_the_key_in_any_place_and_no_other),
        cmocka_unit_test(every_key_is_tried_whichever_tag_it_is),
        cmocka_unit_test(others_are_served_during_a_search_and_a_revocation_then_counts),
        cmocka_unit_test(a_tag_that_shows_its_epc_needs_no_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
