#include "mac/codec/epc.h"
#include "mac/event_fields.h"
#include "mac/event_queue.h"
#include "support/check.h"
#include "util/error.h"

#include <stdio.h>
#include <string.h>

typedef struct listing {
    unsigned groups; /* a bit set */
    char text[600];
} listing;

/* Text in quotes and flags as words, so that each field's type is checked too. */
static void list_field(void *context, const gen2_field *field)
{
    listing *list = context;
    size_t used = strlen(list->text), room = sizeof list->text - used;
    if (!(list->groups >> field->group & 1))
        return;
    if (field->kind == GEN2_FIELD_TEXT)
        snprintf(list->text + used, room, " %s='%s'", field->key, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        snprintf(list->text + used, room, " %s=%s", field->key, field->number != 0 ? "yes" : "no");
    else
        snprintf(list->text + used, room, " %s=%.*f", field->key, field->decimals, field->number);
}

static void assert_fields(const gen2_event *event, unsigned groups, const char *expected)
{
    listing list = {groups, ""};
    gen2_event_fields(event, list_field, &list);
    assert_string_equal(list.text + 1, expected);
}

/* clang-format off */
static const struct {
    gen2_frame_type type;
    const char *bits, *content;
} frames[] = {
    {GEN2_FRAME_QUERY, "1000 1 10 1 11 10 1 0111 01000",
     "dr='64/3' m=4 trext=yes sel='SL' session=2 target='B' q=7"},
    {GEN2_FRAME_QUERY_REP, "00 11", "session=3"},
    {GEN2_FRAME_QUERY_ADJUST, "1001 01 011", "session=1 updn='down'"},
    {GEN2_FRAME_ACK, "01 x1600", "rn16='1600'"},
    {GEN2_FRAME_ACK, "01 x160", "malformed='too short'"},
    {GEN2_FRAME_NAK, "xC0", ""},
    {GEN2_FRAME_UNKNOWN, "1011", ""},
    {GEN2_FRAME_SELECT, "1010 100 011 01 x20 x05 10101 1 x0000",
     "flag='SL' action=3 bank='epc' bit_pointer=32 bit_count=5 mask='A8' truncate=yes"},
    {GEN2_FRAME_READ, "xC2 00 x00 x02 x1601 xA096",
     "bank='reserved' word_pointer=0 word_count=2 handle='1601'"},
    {GEN2_FRAME_KILL, "xC4 xDEAD 000 x1601 x0000", "covered='DEAD' handle='1601'"},
    {GEN2_FRAME_LOCK, "xC5 1100000000 1000000001 x1601 x0000",
     "lock_mask='1100000000' lock_action='1000000001' handle='1601'"},
    {GEN2_FRAME_BLOCK_WRITE, "xC7 11 x02 x01 x1234 x1601 x0000",
     "bank='user' word_pointer=2 word_count=1 data='1234' handle='1601'"},
    {GEN2_FRAME_CHALLENGE, "xD4 00 1 0 xD0 x008 xAB x0000",
     "inc_rep_len=yes immed=no csi='D0' bit_count=8 message='AB'"},
    {GEN2_FRAME_UNTRACEABLE, "xE200 00 1 0 00110 01 1 10 x1601 x0000",
     "u=yes hide_epc=no epc_words=6 hide_tid='serial' hide_user=yes range='reduced' handle='1601'"},
    {GEN2_FRAME_BLOCK_PERMALOCK, "xC9 x00 1 11 x01 x01 xA000 x1601 x0000",
     "permalock=yes bank='user' block_pointer=1 block_range=1 bit_count=16 mask='A000' "
     "handle='1601'"},
    {GEN2_FRAME_TAG_PRIVILEGE, "xE203 00 1 0 1 1 x02 x8001 x1601 x0000",
     "sen_rep=yes inc_rep_len=no modify=yes privilege_of='key' key_id=2 "
     "privileges='1000000000000001' handle='1601'"},
    {GEN2_FRAME_FILE_SETUP, "xE205 00 0 0 x09 0000000110 x1601 x0000",
     "sen_rep=no inc_rep_len=no file_type='09' file_size=6 handle='1601'"},
    {GEN2_FRAME_ERROR, "1110010 1 1 x0011 x1601 x0000",
     "error='stored in the response buffer' handle='1601'"},
    {GEN2_FRAME_RN16, "x1600", "rn16='1600'"},
    {GEN2_FRAME_EPC, "x3000 x3074257BF7194E4000001A85 xAAF9",
     "epc='3074257BF7194E4000001A85' pc='3000' uri='urn:epc:tag:sgtin-96:3.0614141.812345.6789'"},
    {GEN2_FRAME_EPC, "x3000 x3074257BF7194E4000001A85 x0000",
     "epc='3074257BF7194E4000001A85' pc='3000'"},
    {GEN2_FRAME_EPC, "x0000 xE2F0", "epc='' pc='0000'"},
    {GEN2_FRAME_EPC, "x1A00 x8000 x0007 xABCD x0000", "epc='ABCD' pc='1A00' xpc='80000007'"},
    {GEN2_FRAME_EPC, "00000 101 x0000", "epc='A' bit_count=3 truncated=yes"},
    {GEN2_FRAME_HANDLE, "x1601 x5B04", "handle='1601'"},
    {GEN2_FRAME_REPLY, "0 xDEADC0DE x1601 xB813", "data='DEADC0DE' handle='1601'"},
    {GEN2_FRAME_REPLY, "1110010 1 0 x0021 xABCD x1601 x0000", "data='ABCD' handle='1601'"},
    {GEN2_FRAME_REPLY, "1110010 1 0 x0022 xABCD x1601 x0000", "data='0022ABCD' handle='1601'"},
    {GEN2_FRAME_REPLY, "1110010 0 0 x0000 x1601 x0000", "working=yes handle='1601'"},
    {GEN2_FRAME_ERROR, "1 x04 x1601 x6566", "error_code='04' error='memory locked' handle='1601'"},
    {GEN2_FRAME_ERROR, "1110010 1 1 x0011 x05 x1601 x0000",
     "error_code='05' error='crypto suite error' handle='1601'"},
};
/* clang-format on */

TEST(frames_show_what_their_bits_say)
{
    for (size_t i = 0; i < GEN2_COUNT(frames); i++) {
        gen2_event event;
        gen2_event_init_frame(&event, frames[i].type, 0);
        event.frame.bits = bits_from(frames[i].bits);
        assert_fields(&event, 1 << GEN2_GROUP_CONTENT, frames[i].content);
    }
}

TEST(only_measurements_made_are_shown)
{
    gen2_event event;
    gen2_event_init_frame(&event, GEN2_FRAME_QUERY_REP, 0.25);
    event.frame.bits = bits_from("0001");
    event.frame.tari_s = 26e-6;
    event.frame.gap_s = 600e-6;
    event.frame.violations = GEN2_VIOLATES_TARI | GEN2_VIOLATES_T2;
    assert_fields(&event, ~0U,
                  "t=0.2500000 from='reader' type='QueryRep' bits='0001' crc='none' session=1 "
                  "tari_us=26.00 t2_us=600.0 out_of_spec='tari,t2'");

    gen2_event_init_frame(&event, GEN2_FRAME_RN16, 0);
    event.frame.rssi_db = -31.2;
    event.frame.gap_s = 250e-6;
    event.frame.coding = GEN2_MILLER4;
    assert_fields(&event, 1 << GEN2_GROUP_MEASUREMENT, "rssi_db=-31.2 coding='m4' t1_us=250.0");
}

TEST(outcomes_and_notices)
{
    gen2_event event = {GEN2_EVENT_OUTCOME, 1, .outcome = {"auth", true, .label = "pallet-7"}};
    assert_fields(&event, ~0U, "t=1.0000000 type='auth' ok=yes tag='pallet-7'");
    event.outcome = (gen2_outcome){"read", false, .epc = "ABCD", .reason = "memory locked"};
    assert_fields(&event, 1 << GEN2_GROUP_CONTENT, "ok=no epc='ABCD' reason='memory locked'");
    event = (gen2_event){GEN2_EVENT_NOTICE, 1, .notice = "clipped"};
    assert_fields(&event, ~0U, "t=1.0000000 type='notice' text='clipped'");
}

TEST(other_epcs_have_no_uri)
{
    static const char *const others[] = {"x3174257BF7194E4000001A85", "x307C257BF7194E4000001A85",
                                         "x3077FFFFFF194E4000001A85", "x3074257BF7194E400000"};
    char uri[GEN2_EPC_URI_SIZE];
    for (size_t i = 0; i < GEN2_COUNT(others); i++) {
        gen2_bits epc = bits_from(others[i]);
        assert_false(gen2_epc_uri(&epc, uri));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_show_what_their_bits_say),
        cmocka_unit_test(only_measurements_made_are_shown),
        cmocka_unit_test(outcomes_and_notices),
        cmocka_unit_test(other_epcs_have_no_uri),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
