#include "apps/suite_options.h"

#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include <string.h>

#define AES_KEY_BITS 128

void app_suite_add_options(app_suite *app, app_options *options)
{
    app_add(options, "suite", APP_TEXT, &app->name, "paper|aes", "the crypto suite (paper)");
    app_add(options, "id", APP_TEXT, &app->id, "HEX", "paper: one tag's secret ID, 4 digits");
    app_add(options, "ssk", APP_TEXT, &app->ssk, "HEX", "paper: its secret key, 4 digits");
    app_add(options, "n", APP_COUNT, &app->n, "BITS",
            "paper: the length of responses, a multiple of 16 (32)");
    app_limit(options, GEN2_PAPER_WORD_BITS, GEN2_PAPER_MAX_N);
    app_add(options, "key", APP_TEXT, &app->key, "HEX", "aes: one tag's key, 32 digits");
}

static bool read_hex(const char *text, size_t length, gen2_bits *bits)
{
    return text && gen2_bits_from_hex(bits, text) && bits->length == length;
}

static int read_pair(app_suite *app)
{
    gen2_bits id;
    gen2_bits ssk;
    if (!read_hex(app->id, GEN2_PAPER_WORD_BITS, &id) ||
        !read_hex(app->ssk, GEN2_PAPER_WORD_BITS, &ssk))
        return app_usage_error("--id and --ssk go together, and each needs 4 hex digits");
    if (gen2_bits_equal(&id, &ssk))
        return app_usage_error("--id and --ssk must differ: an equal pair always answers 0");
    gen2_paper_pair pair = {(uint16_t)gen2_bits_get(&id, 0, GEN2_PAPER_WORD_BITS),
                            (uint16_t)gen2_bits_get(&ssk, 0, GEN2_PAPER_WORD_BITS)};
    app->secret = gen2_paper_secret(pair, app->n ? (unsigned)app->n : GEN2_PAPER_DEFAULT_N);
    return APP_PROCEED;
}

static int read_key(app_suite *app)
{
    gen2_bits key;
    if (!read_hex(app->key, AES_KEY_BITS, &key))
        return app_usage_error("--key needs %d hex digits", AES_KEY_BITS / 4);
    app->secret.length = AES_KEY_BITS / 8;
    memcpy(app->secret.bytes, key.bytes, app->secret.length);
    return APP_PROCEED;
}

int app_suite_resolve(app_suite *app, const gen2_suite *usual)
{
    bool for_paper = app->id || app->ssk || app->n;
    if (app->name)
        app->suite = gen2_suite_find(app->name);
    else if (app->key)
        app->suite = &gen2_aes_suite;
    else
        app->suite = usual && !for_paper ? usual : &gen2_paper_suite;
    if (!app->suite)
        return app_usage_error("--suite must be paper or aes, not \"%s\"", app->name);
    if (app->suite == &gen2_paper_suite ? app->key != NULL : for_paper)
        return app_usage_error("--id, --ssk and --n are for the paper suite, and --key is for aes");
    if (app->n && !gen2_paper_valid_n(app->n))
        return app_usage_error("--n must be a multiple of %d", GEN2_PAPER_WORD_BITS);
    if (app->key)
        return read_key(app);
    return app->id || app->ssk ? read_pair(app) : APP_PROCEED;
}
