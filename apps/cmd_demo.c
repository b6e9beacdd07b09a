#include "apps/live.h"
#include "apps/tag_table.h"
#include "apps/view/view.h"
#include "auth/authenticator.h"
#include "auth/suites/paper/protocol.h"
#include "files/scenario/scenario.h"
#include "util/error.h"
#include <gen2/reader_auth.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define LINK "m4-250"
#define PLAIN_TAGS 5
#define RESPONSE_BITS 32

extern const app_command app_command_demo;

static const char *const LABELS[] = {"pallet-7", "badge-12"};

typedef struct demo {
    app_live live;
    const gen2_suite *suite;
    gen2_backend *backend;
    gen2_secret secrets[GEN2_COUNT(LABELS)];
    gen2_error error;
    /* What the reader met, in the present scene and in all. */
    app_tag_table table;
    gen2_outcome outcomes[GEN2_COUNT(LABELS)];
    size_t outcome_count;
    uint64_t commands, good_replies;
    bool surprised;
} demo;

static void expect(demo *app, bool holds, const char *what)
{
    if (!holds)
        app_warn("the demo expected %s", what);
    app->surprised |= !holds;
}

static void count_frame(const gen2_event *event, uint64_t *commands, uint64_t *good_replies)
{
    if (event->kind == GEN2_EVENT_FRAME && !gen2_frame_from_tag(event->frame.type))
        ++*commands;
    else if (event->kind == GEN2_EVENT_FRAME && event->frame.crc == GEN2_CRC_OK)
        ++*good_replies;
}

static bool on_event(void *context, const gen2_event *event)
{
    demo *app = context;
    count_frame(event, &app->commands, &app->good_replies);
    app_tag_table_add(&app->table, event);
    if (event->kind == GEN2_EVENT_OUTCOME && app->outcome_count < GEN2_COUNT(app->outcomes))
        app->outcomes[app->outcome_count++] = event->outcome;
    return true;
}

/* Runs a reader on the present radio. */
static bool run_reader(demo *app, gen2_authenticator *authenticator)
{
    gen2_reader_config config = app_live_reader_config(&app->live);
    config.has_q = true;
    config.q = 2;
    gen2_reader *reader = gen2_reader_create(&config, &app->error);
    if (reader && authenticator)
        gen2_reader_set_authenticator(reader, authenticator);
    app->outcome_count = 0;
    gen2_radio_observer observer = {.context = app, .on_event = on_event};
    bool ran =
        reader && app_live_run(&app->live, gen2_reader_station(reader), &observer) == APP_PROCEED;
    gen2_reader_destroy(reader);
    return ran && !app_live_interrupted();
}

/* Puts private tags with these secrets in the field, and leaves their secrets afterwards. */
static bool authenticate(demo *app, gen2_secret *secrets, size_t count, bool wrong_nonce3)
{
    gen2_error *error = &app->error;
    gen2_scenario *field = gen2_scenario_create(0, app->live.seed + app->live.runs, error);
    for (size_t i = 0; field && i < count; i++)
        gen2_scenario_add_tag(field, NULL, app->suite->tag, &secrets[i], error);
    if (!field || error->status || app_live_change_scenario(&app->live, field) != APP_PROCEED)
        return false;
    gen2_authenticator *authenticator = gen2_authenticator_create(
        &(gen2_authenticator_config){.backend = app->backend, .suite = app->suite}, error);
    if (!authenticator)
        return false;
    gen2_authenticator_spoil_confirmations(authenticator, wrong_nonce3);
    bool ran = run_reader(app, authenticator);
    gen2_authenticator_destroy(authenticator);
    for (size_t i = 0; i < count; i++)
        secrets[i] = field->tags[i].memory.secret;
    return ran;
}

static bool same_secret(const gen2_secret *a, const gen2_secret *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

static bool show_inventory(demo *app)
{
    printf("1. Inventory of %d simulated tags, on link " LINK "\n", PLAIN_TAGS);
    if (!run_reader(app, NULL))
        return false;
    app_tag_table_print(&app->table, stdout);
    expect(app, app->table.unique == PLAIN_TAGS, "to read every tag");
    return true;
}

static bool show_authentication(demo *app)
{
    printf("\n2. Private tags, which send no EPC, and the reader authenticate each other\n");
    app->backend = gen2_backend_open(&(gen2_backend_config){.seeded = true, .seed = app->live.seed},
                                     &app->error);
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++) {
        gen2_enrollment tag = {.label = LABELS[i]};
        if (!app->backend || gen2_backend_enroll(app->backend, app->suite, &tag, &app->error))
            return false;
        app->secrets[i] = tag.secret;
    }
    gen2_secret before[GEN2_COUNT(LABELS)];
    memcpy(before, app->secrets, sizeof before);
    if (!authenticate(app, app->secrets, GEN2_COUNT(LABELS), false))
        return false;
    for (size_t i = 0; i < GEN2_COUNT(LABELS); i++) {
        bool authentic = false, rekeyed = !same_secret(&before[i], &app->secrets[i]);
        for (size_t j = 0; j < app->outcome_count; j++)
            authentic |= app->outcomes[j].ok && !strcmp(app->outcomes[j].label, LABELS[i]);
        printf("   %s  %s, %s\n", LABELS[i], authentic ? "mutually authenticated" : "REFUSED",
               rekeyed ? "rekeyed" : "NOT REKEYED");
        expect(app, authentic && rekeyed, "each enrolled tag to authenticate and rekey");
    }
    return true;
}

static bool show_refusal(demo *app, const char *who, gen2_secret secret, bool wrong_nonce3)
{
    gen2_secret after = secret;
    if (!authenticate(app, &after, 1, wrong_nonce3))
        return false;
    bool refused = app->outcome_count == 1 && !app->outcomes[0].ok && same_secret(&secret, &after);
    printf("   %-30s%s%s\n", who, refused ? "refused: " : "NOT REFUSED",
           refused ? app->outcomes[0].reason : "");
    expect(app, refused, "a refusal that leaves the tag's secrets alone");
    return true;
}

static bool show_refusals(demo *app)
{
    printf("\n3. Impostors\n");
    gen2_secret guess = gen2_paper_secret((gen2_paper_pair){0x0BAD, 0xF00D}, RESPONSE_BITS);
    return show_refusal(app, "a tag with wrong secrets", guess, false) &&
           show_refusal(app, "a reader with a wrong NONCE3", app->secrets[0], true);
}

typedef struct tally {
    uint64_t commands, good_replies;
} tally;

static bool tally_frame(void *context, const gen2_event *event)
{
    tally *heard = context;
    count_frame(event, &heard->commands, &heard->good_replies);
    return true;
}

static int show_recording(demo *app, const char *name, const char *page)
{
    app_input input = {0};
    tally heard = {0};
    int status = app_input_open(&input, name);
    if (status == APP_PROCEED)
        status = app_input_run(&input,
                               &(gen2_radio_observer){.context = &heard, .on_event = tally_frame});
    app_input_close(&input);
    if (status != APP_PROCEED)
        return status;
    printf("\n4. The recording of all that, decoded back from its samples alone\n"
           "   %" PRIu64 " of %" PRIu64 " commands and %" PRIu64 " of %" PRIu64
           " replies with a CRC, in %.3f s of air\n",
           heard.commands, app->commands, heard.good_replies, app->good_replies, input.air_s);
    expect(app, heard.commands == app->commands && heard.good_replies == app->good_replies,
           "to decode every frame");
    app_view_request request = {.recording = name, .page = page, .force = app->live.force};
    status = app_write_view(&request, &(app_input){0});
    if (status != APP_DONE)
        return status;
    printf(
        "\nRecording  %s.sigmf-data (try gen2 decode or gen2 audit on it)\nPage       %s\n\n"
        "The paper's suite is for research only: one overheard exchange gives its secrets away.\n"
        "For a sound suite, see gen2 auth --suite aes.\n",
        name, page);
    return app->surprised ? APP_FAILED : APP_DONE;
}

/* gen2-demo, or else gen2-demo-2 and so on, so that an earlier demo's files are left alone. */
static void find_free_name(char *name, size_t size)
{
    for (unsigned number = 1;; number++) {
        static const char *const ENDINGS[] = {"sigmf-data", "sigmf-meta", "html"};
        snprintf(name, size, number == 1 ? "gen2-demo" : "gen2-demo-%u", number);
        bool taken = false;
        for (size_t i = 0; i < GEN2_COUNT(ENDINGS); i++) {
            char path[PATH_MAX];
            snprintf(path, sizeof path, "%s.%s", name, ENDINGS[i]);
            taken |= access(path, F_OK) == 0;
        }
        if (!taken)
            return;
    }
}

static int run(int argc, char **argv)
{
    app_options options = {0}, live_options = {0};
    demo app = {.suite = gen2_suite_find("paper")};
    app_live *live = &app.live;
    app_live_add_options(live, &live_options, APP_LIVE_TRANSMITS | APP_LIVE_READER);
    app_add(&options, "out", APP_TEXT, &live->record_name, "NAME",
            "base name of the recording and its page (gen2-demo)");
    app_add(&options, "force", APP_FLAG, &live->force, NULL, "overwrite existing files");
    app_add(&options, "seed", APP_COUNT, &live->seed, "N", "of the simulation (1)");
    int status = app_parse(&options, &app_command_demo, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    char free_name[64], page[PATH_MAX];
    find_free_name(free_name, sizeof free_name);
    live->record_name = live->record_name ? live->record_name : free_name;
    live->link_name = LINK;
    live->tags = PLAIN_TAGS;
    snprintf(page, sizeof page, "%s.html", live->record_name);
    if (!live->force && access(page, F_OK) == 0)
        return app_usage_error("%s exists; choose another --out or give --force", page);

    status = app_live_open(live);
    if (status == APP_PROCEED)
        status = app_live_start_recording(live);
    if (status == APP_PROCEED &&
        !(show_inventory(&app) && show_authentication(&app) && show_refusals(&app)))
        status = app.error.status ? app_report(&app.error) : APP_FAILED;
    app_tag_table_free(&app.table);
    gen2_backend_close(app.backend);
    status = app_live_close(live, status);
    return status == APP_PROCEED ? show_recording(&app, live->record_name, page) : status;
}

const app_command app_command_demo = {
    "demo", "", "Inventory, authenticate, record and decode, all in simulation",
    "Writes the recording, and a page that shows it, into the current folder.", run};
